#include "server/engine/functions.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "core/error.h"
#include "core/messages.h"
#include "server/base/text.h"

namespace plmr::server {
namespace {

// A header stays in memory, and must fit a message together with a job's spec and outcome.
constexpr std::size_t kMostParameters = 256;
constexpr std::size_t kMostTableNumbers = 32768;

// The error seen in a fit is a sample, and both pieces at a corner have it.
constexpr double kJumpPerFitError = 4;

std::shared_ptr<const Table> read_table(const v1::Table& table) {
  if (!std::isfinite(table.fit_error()) || table.fit_error() < 0) {
    throw InputError("its fit's error must be finite and not negative");
  }
  std::vector<double> x(table.x().begin(), table.x().end());
  if (table.pieces().empty()) {
    return std::make_shared<Table>(std::move(x), std::vector(table.y().begin(), table.y().end()));
  }
  if (!table.y().empty()) throw InputError("it has both values and series");
  std::vector<std::vector<double>> series;
  for (const v1::Table::Chebyshev& piece : table.pieces()) {
    series.emplace_back(piece.coefficients().begin(), piece.coefficients().end());
  }
  return std::make_shared<Table>(std::move(x), std::move(series),
                                 kJumpPerFitError * table.fit_error());
}

void check_sizes(const v1::ProblemHeader& header) {
  if (header.parameters().size() > kMostParameters) {
    throw InputError("a problem may have at most " + std::to_string(kMostParameters) +
                     " parameters");
  }
  std::size_t numbers = 0;
  for (const v1::Table& table : header.tables()) {
    numbers += table.x().size() + table.y().size();
    for (const auto& piece : table.pieces()) numbers += piece.coefficients().size();
  }
  if (numbers > kMostTableNumbers) {
    throw InputError("the tables hold " + std::to_string(numbers) + " numbers, and may hold " +
                     std::to_string(kMostTableNumbers));
  }
}

std::shared_ptr<const Symbols> read_symbols(const v1::ProblemHeader& header) {
  check_sizes(header);
  auto symbols = std::make_shared<Symbols>();
  for (const auto& [name, value] : parameters_of(header, header.parameters())) {
    symbols->parameters.push_back(name);
  }
  for (const v1::Table& table : header.tables()) {
    try {
      if (!symbols->tables.emplace(table.name(), read_table(table)).second) {
        throw InputError("it is given twice");
      }
    } catch (const InputError& error) {
      throw InputError("the table " + quote(table.name()) + ": " + error.what());
    }
  }
  validate(*symbols);
  return symbols;
}

void check_can_be_hermitian(const v1::ProblemHeader& header, int place, const Formula& formula) {
  const v1::Term& term = header.terms(place);
  if (term.plus_adjoint() && term.has_action()) {
    throw InputError(term_label(header, place) +
                     ": an operator is Hermitian already, so it cannot have plus_adjoint");
  }
  if (term.plus_adjoint() || formula.vanishes(Formula::Part::kImaginary)) return;
  if (formula.phase() && term.has_matrix()) return;
  if (!formula.has_angle() || term.has_action()) refuse_damping(header, place);
  throw InputError(term_label(header, place) + ": f = " + quote(term.function()) +
                   " turns in the complex plane, so the term is not Hermitian by itself. If the "
                   "problem also holds its conjugate transpose, give the pair as one term with "
                   "plus_adjoint");
}

}  // namespace

Parameters parameters_of(const v1::ProblemHeader& header,
                         const google::protobuf::Map<std::string, double>& given) {
  Parameters parameters;
  for (const auto& entry : header.parameters()) parameters[entry.first] = entry.second;
  for (const auto& entry : given) set_parameter(parameters, entry.first, entry.second);
  return parameters;
}

void set_parameter(Parameters& parameters, const std::string& name, double value) {
  const auto found = parameters.find(name);
  if (found == parameters.end()) {
    std::string names;
    for (const auto& [known, unused] : parameters) names += (names.empty() ? "" : ", ") + known;
    throw InputError("the problem has no parameter " + quote(name) + "; it has " +
                     (names.empty() ? "none" : names));
  }
  if (!std::isfinite(value)) throw InputError("the parameter " + quote(name) + " is not finite");
  found->second = value;
}

std::string term_label(const v1::ProblemHeader& header, int place) {
  const v1::Term& term = header.terms(place);
  for (const std::string* label : {&term.label(), &term.matrix().label(), &term.action().label()}) {
    if (!label->empty()) return *label;
  }
  return "term " + std::to_string(place + 1);
}

std::string matrix_label(const v1::ProblemHeader& header, int place) {
  const v1::Term& term = header.terms(place);
  const std::string& label = term.has_action() ? term.action().label() : term.matrix().label();
  return label.empty() ? term_label(header, place) : label;
}

Functions::Functions(const v1::ProblemHeader& header) {
  const std::shared_ptr<const Symbols> symbols = read_symbols(header);
  for (int place = 0; place < header.terms().size(); ++place) {
    try {
      formulas_.emplace_back(header.terms(place).function(), symbols);
    } catch (const InputError& error) {
      throw InputError(term_label(header, place) + ": " + error.what());
    }
    check_can_be_hermitian(header, place, formulas_.back());
  }
  for (const v1::Table& table : header.tables()) {
    if (!table.has_fit_error()) continue;
    notes_.push_back("the answer and its certificate speak of the fit " + table.name() +
                     ", which was within " + number_text(table.fit_error(), 2) +
                     " of its function wherever it was tried");
  }
}

bool Functions::is_complex() const {
  return !std::ranges::all_of(formulas_, [](const Formula& formula) {
    return formula.vanishes(Formula::Part::kImaginary);
  });
}

std::optional<int> Functions::degree() const {
  int highest = 0;
  for (const Formula& formula : formulas_) {
    const std::optional<int> degree = formula.degree();
    if (!degree) return std::nullopt;
    highest = std::max(highest, *degree);
  }
  return highest;
}

void refuse_damping(const v1::ProblemHeader& header, int place) {
  throw InputError(term_label(header, place) +
                   ": the term is not Hermitian: f = " + quote(header.terms(place).function()) +
                   " is complex, and its matrix does not make up for that. Damping and loss are "
                   "such terms. They make the eigenvalues complex, and plmr finds only the real "
                   "eigenvalues of Hermitian problems");
}

}  // namespace plmr::server
