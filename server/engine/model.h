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

// The server's one door to the core. It hides whether a problem is real or complex.
namespace plmr::server {

struct TermInput {
  std::string function;
  std::string label;
  std::optional<Triplets> matrix;  // none for the identity
  std::string matrix_label;
};

// Made by a Model, for that Model alone, which it keeps alive.
struct ModelPreconditioner {
  std::shared_ptr<const void> instance;
  std::size_t bytes = 0;
};

struct StartVectors {
  Index count = 0;
  bool is_complex = false;  // only if the problem is

  // Fills `values` with this column; a complex entry is two of them.
  std::function<void(Index column, std::span<double> values)> read;
};

using Work = std::variant<Selection, Plan>;

// The methods are those of core/solve/solver.h and its neighbours.
class Model {
 public:
  // Validates everything. Throws InputError.
  static std::shared_ptr<const Model> make(std::vector<TermInput> terms, Index order,
                                           bool is_complex, std::optional<Interval> domain);
  virtual ~Model() = default;

  virtual bool is_linear() const = 0;
  virtual std::size_t bytes() const = 0;
  virtual void set_cache_budget(std::size_t bytes) const = 0;

  virtual std::size_t job_bytes(const Options& options, Context& context) const = 0;
  virtual Summary solve(const Work& work, const Options& options, Observer& observer,
                        const StartVectors& start,
                        const ModelPreconditioner* preconditioner) const = 0;
  virtual Plan plan(const Selection& selection, const Options& options, Index slices,
                    Context& context, Statistics& statistics) const = 0;
  virtual Cut cut_near(const Slice& slice, double shift, Context& context,
                       Statistics& statistics) const = 0;

  virtual std::size_t preconditioner_bytes(const PreconditionerOptions& options,
                                           Context& context) const = 0;
  virtual ModelPreconditioner make_preconditioner(double shift,
                                                  const PreconditionerOptions& options,
                                                  std::optional<Triplets> approximation,
                                                  const std::string& label, Context& context,
                                                  Statistics& statistics) const = 0;
};

}  // namespace plmr::server
