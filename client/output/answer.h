#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

// What a job gave, as the printers need it. Every number on the spectrum's axis is a lambda; only
// the printers turn it into the unit.
namespace plmr::client {

enum class Format { kTable, kJson, kJsonLines, kCsv };

// How the spectrum's axis is shown: lambda itself, or the frequency omega / 2 pi. A negative lambda
// gives a negative frequency, so that the map is monotone.
struct Unit {
  bool hertz = false;
  bool lambda_is_omega = false;  // else it is the square of omega

  bool takes_root() const { return hertz && !lambda_is_omega; }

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
  enum class Kind { kInterval, kLowest, kHighest, kNear, kAbove, kBelow, kSlices };
  Kind kind = Kind::kInterval;
  Range interval;               // kInterval and kSlices
  double target = 0;            // kNear, kAbove and kBelow
  std::int64_t count = 0;       // all but kInterval and kSlices
  std::optional<Range> domain;  // where those look
};

struct Eigenpair {
  std::int64_t index = 0;
  double value = 0;
  double backward_error = 0;
  double error_estimate = 0;
  bool zero = false;         // rounding of the entries could have moved it off zero
  double input_error = 0;    // how far the input's printed digits could move it
  bool uncertified = false;  // handed over unchecked
  std::optional<std::int64_t> column = std::nullopt;  // of the vectors given to verify
  std::optional<std::int64_t> branch = std::nullopt;  // in a sweep
};

struct Residual {
  std::int64_t slice = 0;
  std::int64_t iteration = 0;
  double shift = 0;
  double ritz_value = 0;
  double backward_error = 0;
};

enum class Basis { kNone, kAssumed, kProved };
enum class Evidence { kNone, kCounts, kProbable };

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
  Evidence evidence = Evidence::kNone;
  double failure_probability = 0;  // with kProbable
  int digits = 0;                  // the fewest right ones, if fewer than were asked for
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

// One number for each rigid motion: along x, y and z, then about those axes. NaN where not known.
using Motions = std::array<double, 6>;

struct Picture {
  std::int64_t index = 0;  // of its eigenpair
  std::string png;
};

// What `plmr modes` adds to an answer.
struct Modal {
  std::optional<Motions> total_mass;   // none without nodes and directions
  std::vector<Motions> participation;  // with it, one for each eigenpair
  std::vector<Picture> pictures;
};

struct Answer {
  std::string job_id;  // empty on a private server
  ProblemSummary problem;
  Question question;
  Unit unit;
  double tolerance = 0;
  std::map<std::string, double> parameters;

  Verdict verdict = Verdict::kCouldNotRun;
  std::vector<Eigenpair> eigenpairs;  // ascending
  Certificate certificate;
  Statistics statistics;
  std::vector<double> shifts;
  std::vector<Residual> history;  // slice by slice, each in the order of its iterations
  std::optional<Modal> modal;
};

// A stretch of the spectrum's axis, and how many eigenvalues it holds.
struct Bin {
  Range interval;
  std::int64_t count = 0;
};

// What a job would take.
struct Forecast {
  std::string route;
  std::uint64_t bytes = 0;
  std::uint64_t allowed_bytes = 0;
  double factor_flops = 0;
  std::int64_t factor_entries = 0;
  std::int64_t factorizations = 0;
  std::int64_t solves = 0;
  std::vector<std::string> notes;
};

const char* name_of(Basis basis);
const char* name_of(Evidence evidence);
const char* name_of(Verdict verdict);

}  // namespace plmr::client
