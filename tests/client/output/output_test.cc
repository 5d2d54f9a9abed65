#include <gtest/gtest.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <numbers>
#include <set>

#include "client/failure.h"
#include "client/output/charts.h"
#include "client/output/console.h"
#include "client/output/output_file.h"
#include "client/output/plot.h"
#include "client/output/print.h"
#include "client/output/report.h"
#include "client/output/text.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

Answer two_eigenvalues() {
  Answer answer;
  answer.problem = {"", "beam", 1200, false};
  answer.question.interval = {-1, 200};
  answer.tolerance = 1e-10;
  answer.verdict = Verdict::kSucceeded;
  answer.eigenpairs = {{0, -0.5, 3e-13, 2e-9}, {1, 123.456, 1e-16, 0}};
  answer.certificate = {true, 2, 2, Basis::kProved, {}, {}, {}};
  answer.statistics = {9, 31, 1, 0, 0, 2, 0.02, {{"factor_seconds", "factorizations", 0.01}}};
  return answer;
}

TEST(Text, ControlCharactersAndBrokenBytesAreSpeltOut) {
  EXPECT_EQ(printable("a\x1b[2J\nb"), "a\\x1b[2J\\x0ab");
  EXPECT_EQ(printable("\xc2\x9b|\xe2\x80\xa8"), "\\u009b|\\u2028");
  EXPECT_EQ(printable("Steifigkeit \u00e9 \u03bb \U0001F600"),
            "Steifigkeit \u00e9 \u03bb \U0001F600");
  EXPECT_EQ(valid_utf8("caf\xe9\n"), "caf\\xe9\n");
  EXPECT_EQ(valid_utf8("\xe0\x80\x80|\xed\xa0\x80|\xe2\x88"),
            "\\xe0\\x80\\x80|\\xed\\xa0\\x80|\\xe2\\x88");
}

TEST(Text, StaysTextInHtmlAndCsv) {
  EXPECT_EQ(html_escaped("<a b=\"c\">&'"), "&#60;a b=&#34;c&#34;&#62;&#38;&#39;");
  EXPECT_EQ(csv_field("plain-name"), "plain-name");
  EXPECT_EQ(csv_field("a,\"b\""), "\"a,\"\"b\"\"\"");
  EXPECT_EQ(csv_field("=1+1"), "'=1+1");
  EXPECT_EQ(csv_field(" @x"), "' @x");
  EXPECT_EQ(csv_field(""), "");
}

TEST(Text, NumbersAndTimesReadWell) {
  EXPECT_EQ(grouped(999), "999");
  EXPECT_EQ(grouped(-123456), "-123,456");
  EXPECT_EQ(grouped(1234567), "1,234,567");
  EXPECT_EQ(duration_text(0.00042), "0.4 ms");
  EXPECT_EQ(duration_text(0.9999), "1.0 s");
  EXPECT_EQ(duration_text(59.7), "1 min 0 s");
  EXPECT_EQ(duration_text(4320), "1 h 12 min");
  EXPECT_EQ(time_text(86400.9), "1970-01-02T00:00:00Z");
}

TEST(Hertz, IsMonotoneAndCarriesErrorsOver) {
  const Unit hertz{true};
  const double turn = 2 * std::numbers::pi;
  EXPECT_DOUBLE_EQ(hertz.to_lambda(50), 2500 * turn * turn);
  EXPECT_DOUBLE_EQ(hertz.shown(hertz.to_lambda(-3)), -3);
  EXPECT_DOUBLE_EQ(hertz.shown_error(100, 1e-20), 1e-20 / 20 / turn);
  EXPECT_DOUBLE_EQ(hertz.shown_error(0, 4), 2 / turn);
  EXPECT_EQ(hertz.shown_error(0, 0), 0);
}

TEST(Hertz, TakesNoRootOfOmega) {
  const Unit omega{true, true};
  const double turn = 2 * std::numbers::pi;
  EXPECT_DOUBLE_EQ(omega.shown(38 * turn), 38);
  EXPECT_DOUBLE_EQ(omega.to_lambda(-3), -3 * turn);
  EXPECT_DOUBLE_EQ(omega.shown_error(100, 1e-9), 1e-9 / turn);
}

TEST(Text, CommandsSizesAndBase64) {
  const std::vector<std::string> words = {"plmr", "a b.mtx", "it's", "--set=k=1", "", "$(x)"};
  EXPECT_EQ(command_text(words), R"(plmr 'a b.mtx' 'it'\''s' --set=k=1 '' '$(x)')");
  EXPECT_EQ(size_text(1), "1 byte");
  EXPECT_EQ(size_text(1536), "1.5 KiB");
  EXPECT_EQ(size_text(UINT64_MAX), "16 EiB");
  EXPECT_EQ(base64(""), "");
  EXPECT_EQ(base64("fooba"), "Zm9vYmE=");
  EXPECT_EQ(base64(std::string((3 << 20) + 1, '\0')), std::string((4 << 20) + 2, 'A') + "==");
}

TEST(Text, ANoticeOnSeveralFilesIsSaidOnce) {
  const std::vector<std::string> expected = {"K, M: counts from 0", "K: is sorted", "plain"};
  EXPECT_EQ(
      merged_notices({"K: counts from 0", "K: is sorted", "M: counts from 0", "plain", "plain"}),
      expected);
}

TEST(Print, AColumnKeepsOneNotation) {
  using Cells = std::vector<std::string>;
  EXPECT_EQ(number_cells({0.5, 99.996}, 4), (Cells{"0.5000", "100.0   "}));
  EXPECT_EQ(number_cells({0.5, 12345}, 4), (Cells{"5.000e-01", "1.234e+04"}));
  EXPECT_EQ(number_cells({1e-9, 2}, 4), (Cells{"1.000e-09", "2.000e+00"}));
  EXPECT_EQ(number_cells({1e-9, 2}, 4, {true, false}), (Cells{"0.000", "2.000"}));
}

TEST(Print, UncertifiedPairsAreMarkedInEveryFormat) {
  Answer answer = two_eigenvalues();
  answer.eigenpairs[1].uncertified = true;
  for (const Format format : {Format::kTable, Format::kJson, Format::kJsonLines, Format::kCsv}) {
    EXPECT_NE(format_answer(answer, format).find("uncertified"), std::string::npos);
    EXPECT_EQ(format_answer(two_eigenvalues(), format).find("uncertified"), std::string::npos);
  }
}

TEST(Print, TableLinesUpAndEndsInOneSentence) {
  EXPECT_EQ(format_answer(two_eigenvalues(), Format::kTable),
            "beam: order 1,200, real symmetric\n"
            "\n"
            "index         eigenvalue   error estimate   backward error\n"
            "    0    -0.500000000000          2.0e-09          3.0e-13\n"
            "    1   123.456000000             0.0e+00          1.0e-16\n"
            "\n"
            "9 iterations, 31 solves, 1 factorization, 20 ms\n"
            "Found the 2 eigenvalues in [-1, 200]; inertia counts prove that none is missing.\n");
}

TEST(Print, CsvAndJsonKeepEveryBit) {
  Answer answer = two_eigenvalues();
  answer.eigenpairs = {{7, 0.1 + 0.2, 3e-13, HUGE_VAL}};
  EXPECT_EQ(format_answer(answer, Format::kCsv),
            "index,value,backward_error,error_estimate\n7,0.30000000000000004,3e-13,inf\n");
  EXPECT_TRUE(format_answer(answer, Format::kJsonLines)
                  .starts_with(R"({"index":7,"value":0.30000000000000004,"backward_error":3e-13,)"
                               R"("error_estimate":null})"
                               "\n{\"certificate\":"));
  EXPECT_TRUE(format_answer(answer, Format::kJsonLines, 1).starts_with("{\"certificate\":"));
}

TEST(Print, ListingsShowUnknownValues) {
  const Listing listing{{"name", "found_so_far"},
                        {{std::string("\u00e9"), std::int64_t{12}}, {std::string("=x"), Cell()}}};
  EXPECT_EQ(format_listing(listing, Format::kTable),
            "name   found so far\n\u00e9                12\n=x                -\n");
  EXPECT_EQ(format_listing(listing, Format::kCsv), "name,found_so_far\n\u00e9,12\n'=x,\n");
  EXPECT_EQ(format_listing({{"name"}, {}}, Format::kJson), "[]\n");
}

TEST(Statement, ClaimsNoMoreThanWasShown) {
  Answer answer = two_eigenvalues();
  answer.certificate.basis = Basis::kAssumed;
  EXPECT_EQ(statement(answer),
            "Found the 2 eigenvalues in [-1, 200]; inertia counts agree, but it is assumed, not "
            "proved, that all eigenvalues there are of one type.");
  answer.certificate = {false, 0, 2, Basis::kNone, {}, {}, {}};
  EXPECT_EQ(statement(answer),
            "Not certified: found 2 eigenvalues in [-1, 200], but some may be missing.");
  answer.certificate = {false, 5, 2, Basis::kProved, {}, {}, {}};
  answer.verdict = Verdict::kCancelled;
  EXPECT_EQ(statement(answer),
            "Interrupted, so not certified: found 2 of the 5 eigenvalues in [-1, 200].");
}

TEST(Statement, ARandomTestProvesNothing) {
  Answer answer = two_eigenvalues();
  answer.question = {Question::Kind::kAbove, {}, 0, 2, {}};
  answer.certificate.evidence = Evidence::kProbable;
  answer.certificate.failure_probability = 2.1e-13;
  answer.certificate.digits = 5;
  EXPECT_EQ(statement(answer),
            "Found the 2 lowest eigenvalues above 0; a random test finds none missing, with a "
            "failure probability of at most 3e-13; some values are right to only 5 digits.");
  answer.certificate.basis = Basis::kAssumed;
  answer.certificate.failure_probability = 1e-12;
  EXPECT_NE(statement(answer).find("at most 1e-12, on the assumption"), std::string::npos);
  EXPECT_EQ(statement(answer).find("prove"), std::string::npos);
}

TEST(Statement, NamesTheSelection) {
  Answer answer = two_eigenvalues();
  answer.question = {Question::Kind::kLowest, {}, 0, 2, Range{0, 4}};
  EXPECT_TRUE(
      statement(answer).starts_with("Found the 2 lowest eigenvalues in the domain [0, 4];"));
  answer.unit.hertz = true;
  answer.question = {Question::Kind::kNear, {}, answer.unit.to_lambda(0.7), 1, {}};
  answer.certificate.found = 1;
  EXPECT_TRUE(statement(answer).starts_with("Found the frequency nearest 0.7 Hz;"));
  answer = two_eigenvalues();
  answer.certificate.found = 0;
  EXPECT_EQ(statement(answer), "There is no eigenvalue in [-1, 200]; inertia counts prove it.");
}

TEST(ProgressLine, EstimatesFromTheSearchAloneAndFits) {
  EXPECT_EQ(progress_line({100, 400, 5, 1}, 74),
            "[#####---------------] 100/400  5.0 s, about 12 s left");
  EXPECT_EQ(progress_line({0, 400, 5, 1}, 40), "  0/400  5.0 s");
  EXPECT_EQ(progress_line({7, std::nullopt, 2, 0}, 80), "7 found  2.0 s");
  EXPECT_LT(progress_line({5001, 10002, 3000, 0}, 80).size(), 80U);
}

TEST(ProgressLine, NamesTheStageWhereItFits) {
  EXPECT_EQ(progress_line({0, std::nullopt, 2, 0, "factoring", 0.45}, 80), "factoring 45%  2.0 s");
  EXPECT_EQ(progress_line({0, 400, 5, 1, "iterating"}, 40), "  0/400  5.0 s, iterating");
  EXPECT_EQ(progress_line({0, 400, 5, 1, "iterating"}, 20), "  0/400  5.0 s");
}

// Branch 0 is 10 + speed / 2 and branch 1 is 40 - speed, but for a point that misses the second.
Sweep crossing_lines() {
  Sweep sweep;
  sweep.whole = two_eigenvalues();
  sweep.swept = {"speed"};
  sweep.planned_points = 5;
  sweep.engine_orders = {1, 3};
  sweep.speed_unit = {"Hz", 1};
  for (const double speed : {0, 10, 18, 26, 30}) {
    Answer& point = sweep.points.emplace_back(two_eigenvalues());
    point.parameters["speed"] = speed;
    point.eigenpairs = {{.value = 10 + speed / 2, .branch = 0}, {.value = 40 - speed, .branch = 1}};
    point.certificate.notes = {"everywhere"};
  }
  Answer& missed = sweep.points[3];
  missed.eigenpairs.pop_back();
  missed.verdict = Verdict::kShort;
  missed.certificate.complete = false;
  missed.certificate.reasons = {"stalled"};
  return sweep;
}

TEST(Sweep, CriticalSpeedsAreFoundOnceAndNeverAcrossAGap) {
  std::vector<std::array<double, 3>> found;
  for (const CriticalSpeed& critical : critical_speeds(crossing_lines())) {
    found.push_back({critical.order, static_cast<double>(critical.branch), critical.speed});
  }
  const std::vector<std::array<double, 3>> expected = {{3, 0, 4}, {3, 1, 10}, {1, 0, 20}};
  EXPECT_EQ(found, expected);
}

TEST(Sweep, OneShortPointDeniesTheCertificateAndIsNamed) {
  const Sweep sweep = crossing_lines();
  EXPECT_EQ(sweep_statement(sweep), "Not certified: reached 5 of 5 points, and certified 4.");
  EXPECT_EQ(sweep_complaints(sweep), std::vector<std::string>{"at speed = 26: stalled"});
  EXPECT_EQ(sweep_notes(sweep), std::vector<std::string>{"everywhere"});
}

TEST(Charts, TicksAreDistinctOnAxesOfAnyScale) {
  for (const auto& [low, high] : {Range{0, 1}, Range{-16.3263, -16.2535}, Range{1e21, 3e21},
                                  Range{1 - 1e-9, 1 + 1e-9}, Range{-2e-20, 7e-20}}) {
    const std::vector<AxisTick> ticks = axis_ticks({"", low, high}, 10);
    std::set<std::string> labels;
    for (const AxisTick& tick : ticks) {
      EXPECT_NEAR(std::stod(tick.label), tick.value, 1e-3 * (high - low));
      labels.insert(tick.label);
    }
    EXPECT_GE(ticks.size(), 4U);
    EXPECT_EQ(labels.size(), ticks.size());
  }
}

TEST(Charts, RitzPairsAreFollowedByValueWithinASlice) {
  const std::vector<Residual> history = {
      {0, 0, 0, 1.1, 1e-3},  {0, 0, 0, 2.2, 1e-2}, {0, 1, 0, 2.0, 1e-6}, {0, 1, 0, 1.0, 1e-11},
      {0, 2, 0, 2.0, 1e-12}, {0, 2, 0, 3.0, 1e-1}, {1, 0, 5, 3.1, 1e-1}};
  const std::vector<std::vector<double>> expected = {
      {1e-3, 1e-11}, {1e-2, 1e-6, 1e-12}, {1e-1}, {1e-1}};
  EXPECT_EQ(follow_ritz_pairs(history), expected);
}

TEST(Report, DrawsDegenerateAnswersWithFiniteCoordinates) {
  Answer answer = two_eigenvalues();
  answer.history = {{0, 0, 0, 1, 0}, {0, 1, 0, 1, HUGE_VAL}};
  answer.question.interval = {-HUGE_VAL, HUGE_VAL};
  answer.statistics.parts[0].seconds = 0;
  for (const std::size_t count : {0, 1, 3}) {
    answer.eigenpairs.assign(count, {0, 4, 0, 0});
    const std::string page = report_html(answer, {});
    const std::string charts = page.substr(page.find("<svg"));
    EXPECT_EQ(charts.find("nan"), std::string::npos);
    EXPECT_EQ(charts.find("inf"), std::string::npos);
  }
}

class OutputFolder : public testing::Test {
 protected:
  void SetUp() override { std::filesystem::create_directories(folder_); }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  std::string contents() const {
    std::string text;
    std::getline(std::ifstream(path_), text);
    return text;
  }
  auto files() const { return std::distance(std::filesystem::directory_iterator(folder_), {}); }

  std::filesystem::path folder_ = testing::TempDir() + "plmr-output-" + std::to_string(getpid());
  std::string path_ = folder_ / "result";
};

TEST_F(OutputFolder, AFileIsReplacedOnlyByAWholeOne) {
  std::ofstream(path_) << "old";
  OutputFile::check(path_);
  OutputFile(path_).write("abandoned");
  EXPECT_EQ(contents(), "old");
  EXPECT_EQ(files(), 1);

  OutputFile file(path_);
  file.write("new");
  file.commit();
  EXPECT_EQ(contents(), "new");
  EXPECT_EQ(files(), 1);
}

TEST_F(OutputFolder, ALinkIsWrittenThrough) {
  std::ofstream(path_) << "old";
  std::filesystem::create_symlink(path_, folder_ / "link");
  OutputFile file(folder_ / "link");
  file.write("new");
  file.commit();
  EXPECT_EQ(contents(), "new");
}

TEST_F(OutputFolder, BadPathsAreBadInput) {
  EXPECT_THROW(OutputFile::check(folder_), BadInput);
  EXPECT_THROW(OutputFile::check(folder_ / "missing/"), BadInput);
  EXPECT_THROW(OutputFile::check(folder_ / "missing/result"), BadInput);
  EXPECT_THROW(OutputFile::check(folder_ / std::string(300, 'x')), BadInput);
  EXPECT_EQ(files(), 0);
}

}  // namespace
}  // namespace plmr::client
