#include "core/problem/assemble.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <string>
#include <utility>

#include "core/error.h"

namespace plmr {
namespace {

struct Given {
  std::int32_t row;
  std::int32_t column;
  Complex value;
};

Triplets triplets_of(Index order, const std::vector<Given>& entries, int printed_digits = 0) {
  Triplets triplets;
  triplets.order = order;
  triplets.printed_digits = printed_digits;
  for (const Given& entry : entries) {
    triplets.rows.push_back(entry.row);
    triplets.columns.push_back(entry.column);
    triplets.real.push_back(entry.value.real());
    triplets.imaginary.push_back(entry.value.imag());
  }
  return triplets;
}

template <class Scalar = double>
std::string refusal(Triplets triplets) {
  try {
    assemble<Scalar>(std::move(triplets), "K.mtx");
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Assemble, SumsSortsAndMirrorsRandomEntries) {
  std::mt19937 random(1);
  const auto draw = [&](int count) { return static_cast<std::int32_t>(random() % count); };
  for (int trial = 0; trial < 100; ++trial) {
    const int order = 1 + draw(12);
    const bool mirrored = trial % 2 == 0;
    std::vector<Given> entries;
    std::map<std::pair<Index, Index>, Complex> expected;  // by column, then row
    for (int count = draw(60); count > 0; --count) {
      const std::int32_t i = draw(order);
      const std::int32_t j = draw(order);
      const Complex value(draw(3) - 1, i == j ? 0 : draw(3) - 1);
      entries.push_back({i, j, value});
      expected[{j, i}] += value;
      if (i == j) continue;
      expected[{i, j}] += std::conj(value);
      if (!mirrored) entries.push_back({j, i, std::conj(value)});
    }
    std::shuffle(entries.begin(), entries.end(), random);
    std::erase_if(expected, [](const auto& entry) { return entry.second == 0.0; });
    Triplets triplets = triplets_of(order, entries);
    triplets.mirrored = mirrored;
    const auto matrix = assemble<Complex>(triplets, "A");

    ASSERT_EQ(matrix->column_starts.size(), order + 1);
    ASSERT_EQ(matrix->column_starts.back(), expected.size());
    Index at = 0;
    for (const auto& [place, value] : expected) {
      EXPECT_GE(at, matrix->column_starts[place.first]);
      EXPECT_LT(at, matrix->column_starts[place.first + 1]);
      EXPECT_EQ(matrix->rows[at], place.second);
      EXPECT_EQ(matrix->values[at++], value);
    }
  }
}

TEST(Assemble, NamesWhatIsMalformed) {
  EXPECT_EQ(refusal(triplets_of(0, {})), "K.mtx: the order is 0, and must be from 1 to 2147483647");
  EXPECT_EQ(refusal(triplets_of(Index{1} << 31, {})),
            "K.mtx: the order is 2147483648, and must be from 1 to 2147483647");
  EXPECT_EQ(refusal(triplets_of(2, {{2, 0, 1}})),
            "K.mtx: entry (3, 1) is outside a matrix of order 2");
  EXPECT_EQ(refusal(triplets_of(2, {{0, -1, 1}})),
            "K.mtx: entry (1, 0) is outside a matrix of order 2");
  EXPECT_EQ(refusal(triplets_of(2, {{1, 1, std::nan("")}})),
            "K.mtx: entry (2, 2) is not finite: nan");
  EXPECT_EQ(refusal<Complex>(triplets_of(2, {{1, 0, {1, -kInfinity}}})),
            "K.mtx: entry (2, 1) is not finite: 1-infi");
  EXPECT_EQ(refusal(triplets_of(2, {{1, 0, {0, 1}}})),
            "K.mtx: entry (2, 1) is complex, but the problem is real");
  Triplets uneven = triplets_of(2, {{0, 0, 1}, {1, 1, 1}});
  uneven.imaginary.pop_back();
  EXPECT_EQ(refusal(uneven),
            "K.mtx: the arrays differ in length: 2 rows, 2 columns, 2 values, 1 imaginary parts");
}

TEST(Assemble, RefusesSumsThatOverflow) {
  EXPECT_EQ(refusal(triplets_of(2, {{1, 0, 1e308}, {1, 0, 1e308}, {0, 1, 1}})),
            "K.mtx: the values given for entry (1, 2) overflow when added");
  EXPECT_EQ(refusal(triplets_of(2, {{0, 0, 1e308}, {1, 0, 1e308}, {0, 1, 1e308}})),
            "K.mtx: the entries are so large that the matrix's norm overflows");
}

TEST(Assemble, NamesARealAsymmetry) {
  EXPECT_EQ(refusal(triplets_of(3, {{2, 0, 1.5}})),
            "K.mtx: the matrix is not symmetric (Hermitian): entry (1, 3) is 0, but entry (3, 1) "
            "is 1.5");
  EXPECT_EQ(refusal<Complex>(triplets_of(2, {{0, 1, {1, 2}}, {1, 0, {1, 2}}})),
            "K.mtx: the matrix is not Hermitian: entry (1, 2) is 1+2i, but entry (2, 1) is 1+2i");
  Triplets diagonal = triplets_of(2, {{1, 1, {1, 1e-3}}});
  diagonal.mirrored = true;
  EXPECT_EQ(refusal<Complex>(diagonal),
            "K.mtx: the matrix is not Hermitian: entry (2, 2) is 1+0.001i, but the diagonal must "
            "be real");
}

TEST(Assemble, AveragesRoundingAndPrintedDigits) {
  const std::vector<Given> printed = {{0, 1, 1.23457}, {1, 0, 1.23456}};
  EXPECT_EQ(assemble<double>(triplets_of(2, printed, 6), "A")->values,
            std::vector<double>(2, (1.23457 + 1.23456) / 2));
  EXPECT_NE(refusal(triplets_of(2, printed, 8)), "accepted");
  EXPECT_NE(refusal(triplets_of(2, printed)), "accepted");
  EXPECT_NE(refusal(triplets_of(2, {{0, 1, 1.4}, {1, 0, 1.5}}, 2)), "accepted");
  EXPECT_EQ(assemble<Complex>(triplets_of(1, {{0, 0, {3, 1e-17}}}), "A")->values[0], Complex(3));
}

TEST(Assemble, JudgesAsymmetryAlikeUnderAnyDiagonalScaling) {
  for (const double s : {1.0, 1e-18, 1e18}) {
    const auto chain = [s](double stray) {
      return triplets_of(3, {{0, 0, 2 * s * s},
                             {1, 1, 2},
                             {2, 2, 2 / s / s},
                             {0, 1, -s},
                             {1, 0, -s},
                             {2, 1, stray / s}});
    };
    EXPECT_EQ(refusal(chain(1e-15)), "accepted") << s;
    EXPECT_NE(refusal(chain(1e-9)), "accepted") << s;
  }
}

TEST(Assemble, AStiffSpringHidesNothing) {
  EXPECT_NE(refusal(triplets_of(3, {{0, 0, 1e36},
                                    {0, 1, -1},
                                    {1, 0, -1},
                                    {1, 1, 2},
                                    {2, 2, 2},
                                    {1, 2, -1},
                                    {2, 1, -1.000001}})),
            "accepted");
}

TEST(Assemble, KnowsRoundingWithoutADiagonal) {
  const auto ring = [](double stray) {
    return triplets_of(3, {{0, 1, 1}, {1, 0, 1}, {1, 2, 1}, {2, 1, 1}, {0, 2, stray}});
  };
  EXPECT_EQ(refusal(ring(1e-16)), "accepted");
  EXPECT_NE(refusal(ring(1e-6)), "accepted");
}

TEST(Assemble, MakesTheIdentity) {
  const auto identity = identity_matrix<Complex>(2);
  EXPECT_EQ(identity->column_starts, (std::vector<Index>{0, 1, 2}));
  EXPECT_EQ(identity->rows, (std::vector<std::int32_t>{0, 1}));
  EXPECT_EQ(identity->values, (std::vector<Complex>{1, 1}));
  EXPECT_THROW(identity_matrix<double>(-1), InputError);
}

}  // namespace
}  // namespace plmr
