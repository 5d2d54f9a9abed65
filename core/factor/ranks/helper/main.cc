// plmr-mumps: factors and solves with MUMPS on MPI ranks, for the process that launched it.
#include <dmumps_c.h>
#include <mpi.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <map>
#include <span>
#include <thread>
#include <vector>

#include "core/factor/ranks/messages.h"

namespace plmr::ranks {
namespace {

// Ends this rank at once, upon which the launcher ends the others.
[[noreturn]] void abandon() { _exit(EXIT_FAILURE); }

// Rank zero's line to the library.
class Line {
 public:
  // Whatever MUMPS or MPI prints goes with the errors, and not among the replies.
  Line() : output_(fdopen(dup(STDOUT_FILENO), "wb")) {
    if (output_ == nullptr || dup2(STDERR_FILENO, STDOUT_FILENO) < 0) abandon();
  }

  template <class T>
  static void read(std::span<T> items) {
    if (std::fread(items.data(), sizeof(T), items.size(), stdin) != items.size()) abandon();
  }

  template <class T>
  void write(std::span<T> items) {
    if (std::fwrite(items.data(), sizeof(T), items.size(), output_) != items.size()) abandon();
    if (std::fflush(output_) != 0) abandon();
  }

  // MUMPS cannot be interrupted, and the library may be killed at any time.
  static void end_with_the_library() {
    std::thread([] {
      pollfd input = {.fd = STDIN_FILENO, .events = POLLRDHUP, .revents = 0};
      while (poll(&input, 1, -1) <= 0) {
      }
      abandon();
    }).detach();
  }

 private:
  std::FILE* output_;
};

struct Share {
  std::vector<std::int32_t> terms;
  std::vector<MUMPS_INT> rows;
  std::vector<MUMPS_INT> columns;
  std::vector<double> values;
};

// One factorization. Controls and results are numbered as in MUMPS's manual.
class Instance {
 public:
  Instance() {
    mumps_.sym = 2;
    mumps_.par = 1;
    mumps_.comm_fortran = MPI_Comm_c2f(MPI_COMM_WORLD);
    run(-1);
    for (const int stream : {1, 2, 3, 4}) control(stream) = 0;
    control(6) = 0;   // no permutation to the diagonal
    control(7) = 1;   // the library's order
    control(8) = 0;   // and its scaling
    control(12) = 1;  // of the plain graph
    control(13) = 1;  // a root in ScaLAPACK would not be counted
    control(18) = 3;  // each rank has some of the entries
    control(24) = 1;  // null pivots are counted, and their components come out as zero
    real_control(3) = -8 * std::numeric_limits<double>::epsilon();
    real_control(4) = -1;  // no other pivot is ever changed
    real_control(5) = 1e20;
  }
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance() { run(-2); }

  Reply factor(std::vector<MUMPS_INT>& steps, Share& share, std::vector<double>& values,
               double threshold) {
    mumps_.n = static_cast<MUMPS_INT>(steps.size());
    mumps_.perm_in = steps.data();
    mumps_.nnz_loc = static_cast<MUMPS_INT8>(values.size());
    mumps_.irn_loc = share.rows.data();
    mumps_.jcn_loc = share.columns.data();
    mumps_.a_loc = values.data();
    real_control(1) = threshold;
    if (const Reply analysis = run(1); analysis.error != 0) return analysis;
    Reply reply = run(2);
    constexpr int kMostSparePercent = 100'000;
    while (lacks_room_for_delays(reply.error) && control(14) < kMostSparePercent) {
      control(14) = 2 * control(14) + 40;
      reply = run(2);
    }
    reply.negative = mumps_.infog[12 - 1];
    reply.zero = mumps_.infog[28 - 1];
    const double own = mumps_.info[27 - 1] < 0 ? -1e6 * mumps_.info[27 - 1] : mumps_.info[27 - 1];
    double largest = 0;
    double total = 0;
    MPI_Allreduce(&own, &largest, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    MPI_Allreduce(&own, &total, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    reply.largest_share = largest / std::max(total, 1.0);
    return reply;
  }

  Reply solve(std::vector<double>& block, std::int64_t columns) {
    mumps_.rhs = block.data();
    mumps_.nrhs = static_cast<MUMPS_INT>(columns);
    mumps_.lrhs = mumps_.n;
    return run(3);
  }

 private:
  static bool lacks_room_for_delays(int error) {
    return error == -8 || error == -9 || error == -17 || error == -20;
  }

  MUMPS_INT& control(int number) { return mumps_.icntl[number - 1]; }
  double& real_control(int number) { return mumps_.cntl[number - 1]; }

  Reply run(int job) {
    mumps_.job = job;
    dmumps_c(&mumps_);
    return {.error = std::min(mumps_.infog[0], 0), .detail = mumps_.infog[1]};
  }

  DMUMPS_STRUC_C mumps_ = {};
};

class Rank {
 public:
  explicit Rank(Line& line) : line_(line) {
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
  }

  [[noreturn]] void serve() {
    if (rank_ == 0) {
      Line::end_with_the_library();
      line_.write(std::span(kGreeting, sizeof(kGreeting) - 1));
      const std::int32_t count = ranks_;
      line_.write(std::span(&count, 1));
    }
    for (;;) {
      const Request request = next_request();
      switch (request.action) {
        case Action::kOrder:
          take_order(request.count);
          break;
        case Action::kEntries:
          take_entries(request);
          break;
        case Action::kFactor:
          factor(request);
          break;
        case Action::kSolve:
          solve(request);
          break;
        case Action::kRelease:
          instances_.erase(request.target);
          break;
        default:
          abandon();
      }
    }
  }

 private:
  // A blocking broadcast would keep the processors busy while the library iterates.
  Request next_request() const {
    Request request;
    if (rank_ == 0) Line::read(std::span(&request, 1));
    MPI_Request broadcast = MPI_REQUEST_NULL;
    MPI_Ibcast(&request, sizeof(request), MPI_BYTE, 0, MPI_COMM_WORLD, &broadcast);
    for (int done = 0; MPI_Test(&broadcast, &done, MPI_STATUS_IGNORE), done == 0;) {
      std::this_thread::sleep_for(std::chrono::microseconds(500));
    }
    return request;
  }

  template <class T>
  std::vector<T> read_for_all(std::size_t count, MPI_Datatype type) const {
    std::vector<T> items(count);
    if (rank_ == 0) Line::read(std::span(items));
    MPI_Bcast(items.data(), static_cast<int>(count), type, 0, MPI_COMM_WORLD);
    return items;
  }

  void add(std::int32_t term, const Entry& entry) {
    share_.terms.push_back(term);
    share_.rows.push_back(entry.row);
    share_.columns.push_back(entry.column);
    share_.values.push_back(entry.value);
  }

  // The diagonal is always in the pattern, for what a request adds to it.
  void take_order(std::int64_t order) {
    steps_ = read_for_all<MUMPS_INT>(order, MPI_INT32_T);
    for (std::int32_t row = 1 + rank_; row <= order; row += ranks_)
      add(kAddedDiagonal, {row, row, 0});
  }

  // The ranks take turns.
  void take_entries(const Request& request) {
    const int owner = next_owner_++ % ranks_;
    if (rank_ != 0 && rank_ != owner) return;
    std::vector<Entry> entries(request.count);
    const auto bytes = static_cast<int>(entries.size() * sizeof(Entry));
    if (rank_ == 0) Line::read(std::span(entries));
    if (rank_ != owner) {
      MPI_Send(entries.data(), bytes, MPI_BYTE, owner, 0, MPI_COMM_WORLD);
      return;
    }
    if (rank_ != 0)
      MPI_Recv(entries.data(), bytes, MPI_BYTE, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    for (const Entry& entry : entries) add(request.target, entry);
  }

  // MUMPS adds up the terms' entries.
  void factor(const Request& request) {
    const auto coefficients = read_for_all<double>(request.count, MPI_DOUBLE);
    const auto scaling = read_for_all<double>(steps_.size(), MPI_DOUBLE);
    const auto diagonal = read_for_all<double>(steps_.size(), MPI_DOUBLE);
    std::vector<double> values(share_.values.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
      const std::int32_t term = share_.terms[i];
      const double value = term == kAddedDiagonal ? diagonal[share_.rows[i] - 1]
                                                  : coefficients[term] * share_.values[i];
      values[i] = value * scaling[share_.rows[i] - 1] * scaling[share_.columns[i] - 1];
    }
    instances_.erase(request.target);
    const Reply reply =
        instances_[request.target].factor(steps_, share_, values, request.threshold);
    if (rank_ == 0) line_.write(std::span(&reply, 1));
  }

  void solve(const Request& request) {
    std::vector<double> block(rank_ == 0 ? steps_.size() * request.count : 0);
    if (rank_ == 0) Line::read(std::span(block));
    const Reply reply = instances_.at(request.target).solve(block, request.count);
    if (rank_ != 0) return;
    line_.write(std::span(&reply, 1));
    if (reply.error == 0) line_.write(std::span(block));
  }

  static constexpr std::int32_t kAddedDiagonal = -1;

  Line& line_;
  int rank_ = 0;
  int ranks_ = 1;
  int next_owner_ = 0;
  std::vector<MUMPS_INT> steps_;
  Share share_;
  std::map<std::int32_t, Instance> instances_;
};

}  // namespace
}  // namespace plmr::ranks

int main(int count, char** arguments) {
  if (count > 1 || isatty(STDIN_FILENO) != 0) {
    std::fputs("plmr-mumps holds a factorization on MPI ranks. plmr starts it for --factor mpi.\n",
               stderr);
    return 2;
  }
  plmr::ranks::Line line;
  int provided = 0;
  MPI_Init_thread(&count, &arguments, MPI_THREAD_FUNNELED, &provided);
  plmr::ranks::Rank(line).serve();
}
