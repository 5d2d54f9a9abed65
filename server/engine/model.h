#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "core/problem/assemble.h"
#include "core/solve/solver.h"
#include "server/engine/answer.h"
#include "server/engine/caller_operators.h"
#include "server/engine/functions.h"

// The server's one door to the core. It hides whether a problem is real or complex.
namespace plmr::server {

// What follows an upload's header.
struct UploadedEntries {
  std::vector<std::optional<Triplets>> matrices;  // by term
  std::vector<Index> fixed_rows;
};

// Made by a Model, for those of its order and scalar. It keeps alive what it needs.
struct ModelPreconditioner {
  std::shared_ptr<const void> instance;
  std::size_t bytes = 0;
};

// Vectors of the problem's order, read one at a time.
struct Columns {
  Index count = 0;
  bool is_complex = false;  // only if the problem is

  // Fills `values` with this column; a complex entry is two of them.
  std::function<void(Index column, std::span<double> values)> read = nullptr;
};

struct ModelAids {
  Columns start = {};
  Columns near_null = {};
  std::shared_ptr<const ModelPreconditioner> preconditioner = nullptr;
};

struct Verification {
  Selection selection;
  Columns vectors;
};

using Work = std::variant<Selection, Plan, Verification>;

class Model;

// Branches::follow(), at a Model of the point.
using BranchFollower = std::function<std::vector<Index>(
    const Model& model, const Answer& answer, bool complete, std::span<const Index> known)>;

// A problem at one value of each parameter. Most methods are those of core/solve/solver.h and its
// neighbours.
class Model {
 public:
  // Validates everything, and takes the header's values of the parameters. Throws InputError.
  static std::shared_ptr<const Model> make(const v1::Problem& problem, UploadedEntries entries);
  virtual ~Model() = default;

  // The same matrices and analysis at other values. Throws InputError.
  virtual std::shared_ptr<const Model> at(const Parameters& parameters) const = 0;

  // The same with the caller's operators in their places. Throws InputError and CallerError.
  virtual std::shared_ptr<const Model> with(CallerOperators& operators) const = 0;

  virtual std::size_t bytes() const = 0;

  // What every certificate of this problem must say.
  virtual const std::vector<std::string>& notes() const = 0;

  virtual std::size_t job_bytes(const Options& options, Context& context) const = 0;
  virtual Summary solve(const Work& work, const Options& options, Observer& observer,
                        const ModelAids& aids) const = 0;
  virtual Plan plan(const Selection& selection, const Options& options, Index slices,
                    Context& context, Statistics& statistics) const = 0;
  virtual std::vector<Cut> cuts_near(const Slice& slice, std::span<const double> shifts,
                                     const Options& options, Context& context,
                                     Statistics& statistics) const = 0;
  virtual std::vector<Index> count_bins(std::span<const double> edges, const Options& options,
                                        Context& context, Statistics& statistics,
                                        Certificate& certificate) const = 0;
  virtual Forecast forecast(const Selection& selection, const Options& options,
                            Context& context) const = 0;
  virtual BranchFollower branch_follower(Index first_unused) const = 0;

  virtual std::size_t preconditioner_bytes(const PreconditionerOptions& options,
                                           Context& context) const = 0;
  virtual ModelPreconditioner make_preconditioner(double shift,
                                                  const PreconditionerOptions& options,
                                                  std::optional<Triplets> approximation,
                                                  const std::string& label, Context& context,
                                                  Statistics& statistics) const = 0;
  virtual ModelPreconditioner preconditioner_of(const CallerOperators& operators) const = 0;
};

}  // namespace plmr::server
