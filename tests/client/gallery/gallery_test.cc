#include "client/gallery/gallery.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <map>

#include "client/failure.h"

namespace plmr::client {
namespace {

using Entries = std::map<std::pair<int, int>, std::pair<double, double>>;

// The lower triangle, with duplicates added up.
Entries entries_of(const formats::Matrix& matrix) {
  Entries entries;
  for (std::size_t entry = 0; entry < matrix.real.size(); ++entry) {
    const int row = matrix.rows[entry];
    const int column = matrix.columns[entry];
    auto& [real, imaginary] = entries[{std::max(row, column), std::min(row, column)}];
    real += matrix.real[entry];
    if (!matrix.imaginary.empty()) imaginary += (row < column ? -1 : 1) * matrix.imaginary[entry];
  }
  return entries;
}

class GalleryFolder : public testing::Test {
 protected:
  void TearDown() override { std::filesystem::remove_all(folder_); }

  std::filesystem::path folder_ = testing::TempDir() + "plmr-gallery-" + std::to_string(getpid());
};

TEST(Gallery, HasThePapersOrders) {
  const std::map<std::string_view, std::int64_t> orders = {
      {"wiresaw", 1024}, {"genhyper", 4096},    {"sleeper", 16384},   {"string", 10000},
      {"pdde", 39601},   {"artificial", 16129}, {"laplace2d", 10000}, {"laplace3d", 125000}};
  ASSERT_EQ(examples().size(), orders.size());
  for (const auto& [name, order] : orders) {
    EXPECT_EQ(make_example(find_example(name), 0).order, order) << name;
  }
}

TEST(Gallery, GenhyperHasNumPysFirstDeviatesAsReciprocalRoots) {
  const double first = 1 / 1.764052345967664;
  const double second = 1 / 0.4001572083672233;
  const formats::Problem problem = make_example(find_example("genhyper"), 1);
  const double lead = problem.terms[2].matrix->real[0];
  EXPECT_NEAR(problem.terms[1].matrix->real[0] / lead, -(first + second), 1e-14);
  EXPECT_NEAR(problem.terms[0].matrix->real[0] / lead, first * second, 1e-14);
}

TEST(Gallery, LaplacianDoesNotWrapAroundItsGrid) {
  const Entries expected = {{{0, 0}, {4, 0}},  {{1, 1}, {4, 0}},  {{2, 2}, {4, 0}},
                            {{3, 3}, {4, 0}},  {{1, 0}, {-1, 0}}, {{3, 2}, {-1, 0}},
                            {{2, 0}, {-1, 0}}, {{3, 1}, {-1, 0}}};
  EXPECT_EQ(entries_of(*make_example(find_example("laplace2d"), 2).terms[0].matrix), expected);
}

TEST(Gallery, RefusesUnknownNamesAndSizesOutOfRange) {
  EXPECT_THROW(find_example("Wiresaw2"), BadInput);
  for (const Example& example : examples()) {
    EXPECT_THROW(make_example(example, example.most_size + 1), BadInput);
  }
  EXPECT_THROW(make_example(find_example("sleeper"), 4), BadInput);
}

TEST_F(GalleryFolder, EveryExampleReadsBackExactly) {
  for (const Example& example : examples()) {
    SCOPED_TRACE(example.name);
    const formats::Problem made = make_example(example, example.least_size + 3);
    const formats::Problem read =
        formats::read_problem({write_example(made, example.description, folder_)});
    EXPECT_EQ(read.name, example.name);
    EXPECT_EQ(read.order, made.order);
    EXPECT_EQ(read.domain->low, made.domain->low);
    EXPECT_EQ(read.domain->high, made.domain->high);
    ASSERT_EQ(read.terms.size(), made.terms.size());
    for (std::size_t term = 0; term < made.terms.size(); ++term) {
      EXPECT_EQ(read.terms[term].expression, made.terms[term].expression);
      ASSERT_EQ(read.terms[term].matrix.has_value(), made.terms[term].matrix.has_value());
      if (!made.terms[term].matrix) continue;
      EXPECT_EQ(entries_of(*read.terms[term].matrix), entries_of(*made.terms[term].matrix));
    }
  }
}

TEST_F(GalleryFolder, LeavesAUsersFilesAlone) {
  std::filesystem::create_directories(folder_);
  std::ofstream(folder_ / "A1.mtx") << "mine";
  EXPECT_THROW(write_example(make_example(find_example("string"), 5), "", folder_), BadInput);
  EXPECT_EQ(std::filesystem::file_size(folder_ / "A1.mtx"), 4U);
  EXPECT_FALSE(std::filesystem::exists(folder_ / "A0.mtx"));
}

}  // namespace
}  // namespace plmr::client
