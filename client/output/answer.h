#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// What a job gave, as the printers need it. Every number on the spectrum's axis is a lambda; only
// the printers turn it into the unit.
namespace plmr::client {

enum class Format { kTable, kJson, kJsonLines, kCsv };

// How the spectrum's axis is shown: lambda itself, or the frequency sqrt(lambda) / 2 pi. A negative
// lambda gives a negative frequency, so that the map is monotone.
struct Unit {
  bool hertz = false;

  double shown(double lambda) const;
  double to_lambda(double value) const;

  // The furthest that shown() moves when lambda moves by `error`.
  double shown_error(double lambda, double error) const;
};

struct Range {
  double low = 0;
  double high = 0;
};

struct Question {
  enum class Kind { kInterval, kLowest, kHighest, kNear, kSlices };
  Kind kind = Kind::kInterval;
  Range interval;               // kInterval and kSlices
  double target = 0;            // kNear
  std::int64_t count = 0;       // kLowest, kHighest and kNear
  std::optional<Range> domain;  // where those three look
};

struct Eigenpair {
  std::int64_t index = 0;
  double value = 0;
  double backward_error = 0;
  double error_estimate = 0;
};

struct Residual {
  std::int64_t slice = 0;
  std::int64_t iteration = 0;
  double shift = 0;
  double ritz_value = 0;
  double backward_error = 0;
};

enum class Basis { kNone, kAssumed, kProved };

struct Shortfall {
  Range interval;
  std::int64_t expected = 0;
  std::int64_t found = 0;
};

struct Certificate {
  bool complete = false;
  std::int64_t expected = 0;
  std::int64_t found = 0;
  Basis basis = Basis::kNone;
  std::vector<Shortfall> shortfalls;
  std::vector<std::string> reasons;
  std::vector<std::string> notes;
};

struct Timing {
  const char* key;    // in JSON
  const char* label;  // for people
  double seconds;
};

struct Statistics {
  std::int64_t iterations = 0;
  std::int64_t preconditioner_applications = 0;
  std::int64_t factorizations = 0;
  std::int64_t incomplete_factorizations = 0;
  std::int64_t repairs = 0;
  int threads = 0;
  double seconds = 0;         // the job's wall time
  std::vector<Timing> parts;  // the server's add up over threads
};

enum class Verdict { kSucceeded, kShort, kCancelled, kTimedOut, kBadInput, kCouldNotRun };

struct ProblemSummary {
  std::string id;  // empty on a private server
  std::string name;
  std::int64_t order = 0;
  bool is_complex = false;
};

struct Answer {
  std::string job_id;  // empty on a private server
  ProblemSummary problem;
  Question question;
  Unit unit;
  double tolerance = 0;

  Verdict verdict = Verdict::kCouldNotRun;
  std::vector<Eigenpair> eigenpairs;  // ascending
  Certificate certificate;
  Statistics statistics;
  std::vector<double> shifts;
  std::vector<Residual> history;  // slice by slice, each in the order of its iterations
};

const char* name_of(Basis basis);
const char* name_of(Verdict verdict);

}  // namespace plmr::client
