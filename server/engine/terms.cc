#include "server/engine/terms.h"

#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>

#include "core/error.h"
#include "core/messages.h"
#include "server/base/text.h"

namespace plmr::server {
namespace {

using Part = Formula::Part;

// Of the sum of its parts' sizes; it only decides which message to give.
constexpr double kVanishingForm = 1e-7;

Complex entry_of(const Triplets& matrix, std::size_t at) {
  return {matrix.real[at], matrix.imaginary.empty() ? 0 : matrix.imaginary[at]};
}

// Whether `factor` times a matrix that is given whole seems to be minus its conjugate transpose,
// and not zero: its diagonal has no real part, and nor has x* A x for one irregular x.
bool seems_skew(const Triplets& matrix, Complex factor) {
  const auto probe = [](std::int32_t row) {
    const std::uint64_t bits = (static_cast<std::uint64_t>(row) + 1) * 0x9E3779B97F4A7C15U;
    return Complex(static_cast<double>(bits >> 48), static_cast<double>(bits >> 32 & 0xFFFF));
  };
  double form = 0;
  double size = 0;
  for (std::size_t at = 0; at < matrix.real.size(); ++at) {
    const Complex entry = factor * entry_of(matrix, at);
    if (matrix.rows[at] == matrix.columns[at] && entry.real() != 0) return false;
    const Complex part = std::conj(probe(matrix.rows[at])) * entry * probe(matrix.columns[at]);
    form += part.real();
    size += std::abs(part.real()) + std::abs(part.imag());
  }
  return std::abs(form) < kVanishingForm * size;
}

bool is_hermitian(Triplets matrix) {
  try {
    assemble<Complex>(std::move(matrix), "");
    return true;
  } catch (const InputError&) {
    return false;
  }
}

Triplets times(Triplets matrix, Complex factor) {
  if (factor.imag() != 0) matrix.imaginary.resize(matrix.real.size());
  for (std::size_t at = 0; at < matrix.real.size(); ++at) {
    const Complex entry = factor * entry_of(matrix, at);
    matrix.real[at] = entry.real();
    if (!matrix.imaginary.empty()) matrix.imaginary[at] = entry.imag();
  }
  return matrix;
}

// A + A*
Triplets with_adjoint(Triplets matrix) {
  if (matrix.mirrored) return times(std::move(matrix), 2);
  matrix.mirrored = true;
  for (std::size_t at = 0; at < matrix.real.size(); ++at) {
    if (matrix.rows[at] != matrix.columns[at]) continue;
    matrix.real[at] *= 2;
    if (!matrix.imaginary.empty()) matrix.imaginary[at] *= 0;  // what is not finite stays so
  }
  return matrix;
}

Triplets identity_triplets(Index order) {
  Triplets identity;
  identity.order = order;
  identity.rows.resize(order);
  std::iota(identity.rows.begin(), identity.rows.end(), 0);
  identity.columns = identity.rows;
  identity.real.assign(order, 1);
  identity.mirrored = true;
  return identity;
}

void add_with_adjoint(HermitianTerm term, Triplets matrix, std::vector<HermitianTerm>& terms) {
  const bool has_imaginary = !term.formula.vanishes(Part::kImaginary) && !matrix.mirrored;
  const bool has_real = !term.formula.vanishes(Part::kReal) || !has_imaginary;
  if (has_imaginary) {
    HermitianTerm& imaginary = terms.emplace_back(term);
    imaginary.part = Part::kImaginary;
    imaginary.matrix = with_adjoint(times(matrix, {0, 1}));
  }
  if (!has_real) return;
  term.matrix = with_adjoint(std::move(matrix));
  terms.push_back(std::move(term));
}

// The core would name an entry at fault. Two mistakes are common enough to deserve their cause.
void check_real_term(const v1::ProblemHeader& header, int place, const Triplets& matrix) {
  if (matrix.mirrored || !seems_skew(matrix, 1) || is_hermitian(matrix)) return;
  throw InputError(matrix_label(header, place) +
                   ": the matrix is not symmetric (Hermitian) but skew, so its function " +
                   quote(header.terms(place).function()) +
                   " needs a factor i, as in the gyroscopic term i*lambda*G, where lambda is the "
                   "angular frequency");
}

void move_phase_to_matrix(const v1::ProblemHeader& header, int place, Triplets matrix,
                          HermitianTerm& term) {
  const Complex phase = term.formula.phase().value_or(1);
  const bool damps = matrix.mirrored || seems_skew(matrix, {0, 1});
  if (matrix.mirrored && !matrix.real.empty()) refuse_damping(header, place);
  term.matrix = times(std::move(matrix), phase);
  if (damps && !is_hermitian(*term.matrix)) refuse_damping(header, place);
  term.part = Part::kAmplitude;
  term.matrix_label += " times " + exact_text(phase);
}

}  // namespace

Expression HermitianTerm::function(const Parameters& parameters) const {
  std::vector<double> values;
  for (const auto& [name, value] : parameters) values.push_back(value);
  try {
    return formula.bind(part, values);
  } catch (const InputError& error) {
    throw InputError(label + ": " + error.what());
  }
}

std::vector<HermitianTerm> hermitian_terms(const v1::ProblemHeader& header,
                                           const Functions& functions,
                                           std::vector<std::optional<Triplets>> matrices,
                                           Index order) {
  std::vector<HermitianTerm> terms;
  for (int place = 0; place < header.terms().size(); ++place) {
    std::optional<Triplets>& matrix = matrices[place];
    HermitianTerm term = {.formula = functions.of(place),
                          .label = term_label(header, place),
                          .matrix_label = matrix_label(header, place)};
    if (header.terms(place).plus_adjoint()) {
      add_with_adjoint(std::move(term), matrix ? std::move(*matrix) : identity_triplets(order),
                       terms);
      continue;
    }
    if (header.terms(place).has_action()) term.action = place;
    if (matrix && term.formula.vanishes(Part::kImaginary)) {
      check_real_term(header, place, *matrix);
      term.matrix = std::move(matrix);
    } else if (matrix) {
      move_phase_to_matrix(header, place, std::move(*matrix), term);
    }
    terms.push_back(std::move(term));
  }
  return terms;
}

}  // namespace plmr::server
