#include "core/subspace/search_space.h"

#include <algorithm>
#include <cmath>

#include "core/dense/small.h"

namespace plmr {
namespace {

// Rounding in the projections grows with the square of the size of U's coordinates.
constexpr double kLargestAmplification = 10;

// A Gram matrix says nothing of directions whose squared length is below this share.
constexpr double kGramNoise = 1e-14;

// A direction this short after a first orthogonalization has scaled it up was rounding alone.
constexpr double kDependent = 1e-11;

constexpr int kMostPasses = 4;

// Enough rows to estimate a norm to a quarter.
constexpr Index kSketchRows = 32;

}  // namespace

// Products of the stored columns and a new block W with W's images.
template <class Scalar>
struct SearchSpace<Scalar>::Measurement {
  Matrix<Scalar> gram;
  std::vector<Matrix<Scalar>> terms;
  std::vector<Matrix<Scalar>> sketches;
};

// The new basis vectors are (W - U overlap) mixing, or all stored columns times `coordinates`.
template <class Scalar>
struct SearchSpace<Scalar>::Completion {
  Matrix<Scalar> overlap;
  Matrix<Scalar> mixing;
  Matrix<Scalar> coordinates;
  std::vector<double> norms;
  double amplification = 0;
};

template <class Scalar>
SearchSpace<Scalar>::SearchSpace(const Problem<Scalar>& problem, std::uint64_t seed,
                                 Statistics& statistics)
    : problem_(problem),
      seed_(seed),
      statistics_(statistics),
      sketch_weights_(problem.order()),
      columns_(problem.order(), 1),
      projections_(problem.terms().size()),
      sketches_(problem.terms().size(), Matrix<Scalar>(kSketchRows, 0)) {}

template <class Scalar>
Matrix<Scalar> SearchSpace<Scalar>::coordinates_of(ConstView<Scalar> vectors) {
  reserve(dimension(), vectors.cols);
  copy<Scalar>(vectors, columns_.columns(dimension(), vectors.cols));
  return adjoint_product(coordinates_, measure_gram(vectors.cols).topRows(dimension()));
}

template <class Scalar>
void SearchSpace<Scalar>::reset(Metric metric) {
  metric_ = std::move(metric);
  norms_.clear();
  coordinates_.resize(0, 0);
  for (auto& projection : projections_) projection.resize(0, 0);
  for (auto& sketch : sketches_) sketch.resize(sketch.rows(), 0);
  const Index order = problem_.order();
  fill_random<double>(seed_, {sketch_weights_.data(), order, 1, order});
  for (Index i = 0; i < order; ++i) {
    const double size = metric_.diagonal.empty() ? 1 : 1 / std::sqrt(metric_.diagonal[i]);
    sketch_weights_[i] = std::copysign(size, sketch_weights_[i]);
  }
}

template <class Scalar>
double SearchSpace<Scalar>::projection_multiple(Index term) const {
  if (metric_.kind == Metric::Kind::kTerm) return term == metric_.term ? metric_.sign : 0;
  if (metric_.kind == Metric::Kind::kDiagonal) return 0;
  return problem_.terms()[term].action->identity_multiple();
}

template <class Scalar>
void SearchSpace<Scalar>::reserve(Index dimension, Index block) {
  const Index needed = dimension + block * (std::ssize(projections_) + 2);
  if (needed > columns_.cols()) columns_.grow(std::max(needed, columns_.cols() * 3 / 2));
}

template <class Scalar>
View<const Scalar> SearchSpace<Scalar>::newest(Index count) const {
  return columns_.columns(dimension() - count, count);
}

template <class Scalar>
void SearchSpace<Scalar>::apply_metric(ConstView<Scalar> block, View<Scalar> image) const {
  if (metric_.kind == Metric::Kind::kTerm) {
    problem_.terms()[metric_.term].action->apply(block, image);
  } else {
    scale_rows<Scalar>(block, metric_.diagonal, image);
  }
}

template <class Scalar>
Matrix<Scalar> SearchSpace<Scalar>::measure_gram(Index count) {
  const Index total = dimension() + count;
  View<Scalar> image = columns_.columns(dimension(), count);
  if (metric_.kind != Metric::Kind::kEuclidean) {
    const Stopwatch stopwatch(statistics_.sparse_seconds);
    apply_metric(image, columns_.columns(total, count));
    image = columns_.columns(total, count);
  }
  const Stopwatch stopwatch(statistics_.dense_seconds);
  Matrix<Scalar> gram(total, count);
  adjoint_multiply<Scalar>(columns_.columns(0, total), image, view(gram));
  return metric_.sign * gram;
}

// The block and its images lie side by side, so that one pass over the basis serves every term.
template <class Scalar>
auto SearchSpace<Scalar>::measure_terms(Index count) -> Measurement {
  const auto& terms = problem_.terms();
  const Index total = dimension() + count;
  const auto slot = [&](Index index) {
    return columns_.columns(dimension() + index * count, count);
  };
  const auto sketch = [&](ConstView<Scalar> image) {
    Matrix<Scalar> folded(kSketchRows, count);
    fold_rows<Scalar>(image, sketch_weights_, view(folded));
    return folded;
  };
  Measurement result{{}, projections_, sketches_};
  std::vector<Index> slots(terms.size(), -1);
  Index used = 1;
  Index gram_slot = 0;
  {
    const Stopwatch stopwatch(statistics_.sparse_seconds);
    for (std::size_t j = 0; j < terms.size(); ++j) {
      const Operator<Scalar>& action = *terms[j].action;
      const bool is_metric = metric_.kind == Metric::Kind::kTerm && metric_.term == Index(j);
      if (action.identity_multiple() != 0 && !is_metric) {
        slots[j] = 0;
        result.sketches[j] = action.identity_multiple() * sketch(slot(0));
        continue;
      }
      const View<Scalar> image = slot(used);
      action.apply(slot(0), image);
      result.sketches[j] = sketch(image);
      const auto support = action.support();
      if (is_metric) gram_slot = used;
      if (support.empty() || is_metric) {
        slots[j] = used++;
        continue;
      }
      Matrix<Scalar> rows(std::ssize(support), total + count);
      for (Index k = 0; k < rows.cols(); ++k) {
        const Scalar* column = k < total ? columns_.view().column(k) : image.column(k - total);
        for (Index i = 0; i < rows.rows(); ++i) rows(i, k) = column[support[i]];
      }
      result.terms[j] = adjoint_product(rows.leftCols(total), rows.rightCols(count));
    }
    if (metric_.kind == Metric::Kind::kDiagonal) {
      gram_slot = used++;
      apply_metric(slot(0), slot(gram_slot));
    }
  }

  const Stopwatch stopwatch(statistics_.dense_seconds);
  const Index first = gram_slot == 0 || std::ranges::count(slots, 0) > 0 ? 0 : 1;
  Matrix<Scalar> products(total, (used - first) * count);
  adjoint_multiply<Scalar>(columns_.columns(0, total),
                           columns_.columns(dimension() + first * count, products.cols()),
                           view(products));
  result.gram = metric_.sign * products.middleCols((gram_slot - first) * count, count);
  for (std::size_t j = 0; j < terms.size(); ++j) {
    if (slots[j] < 0) continue;
    const double factor = slots[j] == 0 ? terms[j].action->identity_multiple() : 1;
    result.terms[j] = factor * products.middleCols((slots[j] - first) * count, count);
  }
  return result;
}

// Orthonormalizes through the eigenvectors of the scaled Gram matrix (Stathopoulos and Wu's SVQB).
template <class Scalar>
auto SearchSpace<Scalar>::complete(const Matrix<Scalar>& gram, bool drop_dependent) const
    -> Completion {
  const Index count = gram.cols();
  Completion result;
  result.overlap = adjoint_product(coordinates_, gram.topRows(dimension()));
  Matrix<Scalar> rest = gram.bottomRows(count) - adjoint_product(result.overlap, result.overlap);
  std::vector<double> scales;
  for (Index k = 0; k < count; ++k) {
    result.norms.push_back(std::sqrt(std::max(std::real(gram(dimension() + k, k)), 0.0)));
    scales.push_back(result.norms[k] > 0 ? 1 / result.norms[k] : 0);
  }
  for (Index k = 0; k < count; ++k) {
    for (Index i = 0; i < count; ++i) rest(i, k) = rest(i, k) * scales[i] * scales[k];
  }
  std::vector<double> squares(count);
  Index kept = 0;
  if (hermitian_eigen(view(rest), std::span(squares))) {
    kept =
        std::ranges::count_if(squares, [&](double s) { return !drop_dependent || s > kDependent; });
  }
  result.mixing.resize(count, kept);
  for (Index k = 0; k < kept; ++k) {
    const Index from = count - 1 - k;
    const double length = std::sqrt(std::max(squares[from], kGramNoise));
    for (Index i = 0; i < count; ++i) result.mixing(i, k) = rest(i, from) * (scales[i] / length);
    result.amplification = std::max(result.amplification, 1 / length);
  }
  result.coordinates.resize(dimension() + count, kept);
  result.coordinates.topRows(dimension()) =
      -product(coordinates_, product(result.overlap, result.mixing));
  result.coordinates.bottomRows(count) = result.mixing;
  for (Index k = 0; k < kept; ++k) {
    double square = 0;
    for (Index i = 0; i < dimension(); ++i)
      square += std::norm(result.coordinates(i, k) * norms_[i]);
    result.amplification = std::max(result.amplification, std::sqrt(square));
  }
  return result;
}

template <class Scalar>
void SearchSpace<Scalar>::extend(const Measurement& measurement, const Completion& completion) {
  const Index old = dimension();
  const Index count = completion.mixing.cols();
  const Matrix<Scalar>& overlap = completion.overlap;
  for (std::size_t j = 0; j < projections_.size(); ++j) {
    const Matrix<Scalar> sketch = measurement.sketches[j] - product(sketches_[j], overlap);
    append_columns(sketches_[j], product(sketch, completion.mixing));
    if (const double multiple = projection_multiple(Index(j)); multiple != 0) {
      projections_[j] = multiple * Matrix<Scalar>::Identity(old + count, old + count);
      continue;
    }
    const Matrix<Scalar> raw = adjoint_product(coordinates_, measurement.terms[j].topRows(old));
    const Matrix<Scalar> cross = raw - product(projections_[j], overlap);
    const Matrix<Scalar> own = measurement.terms[j].bottomRows(count) -
                               adjoint_product(raw, overlap) - adjoint_product(overlap, cross);
    const Matrix<Scalar> corner = congruence(own, completion.mixing);
    const Matrix<Scalar> side = product(cross, completion.mixing);
    Matrix<Scalar> grown(old + count, old + count);
    grown.topLeftCorner(old, old) = projections_[j];
    grown.topRightCorner(old, count) = side;
    grown.bottomLeftCorner(count, old) = side.adjoint();
    grown.bottomRightCorner(count, count) = 0.5 * (corner + corner.adjoint());
    projections_[j].swap(grown);
  }
  pad_rows(coordinates_, old + count);
  append_columns(coordinates_, completion.coordinates);
  norms_.insert(norms_.end(), completion.norms.begin(), completion.norms.end());
}

template <class Scalar>
Index SearchSpace<Scalar>::absorb(ConstView<Scalar> block, bool orthogonalize) {
  if (dimension() >= problem_.order()) return 0;
  Index count = block.cols;
  reserve(dimension(), count);
  copy<Scalar>(block, columns_.columns(dimension(), count));
  for (int pass = 0; pass < kMostPasses && count > 0; ++pass) {
    const bool gram_alone = pass == 0 && (orthogonalize || always_orthogonalize_ || need_ > 0.5);
    const Measurement measurement =
        gram_alone ? Measurement{measure_gram(count), {}, {}} : measure_terms(count);
    const Stopwatch stopwatch(statistics_.dense_seconds);
    const Completion completion = complete(measurement.gram, pass > 0);
    const Index kept = completion.mixing.cols();
    if (pass == 0) need_ += (double(completion.amplification > kLargestAmplification) - need_) / 8;
    if (!gram_alone && kept == count && completion.amplification <= kLargestAmplification) {
      extend(measurement, completion);
      return count;
    }
    multiply_in_place<Scalar>(columns_.columns(0, dimension() + count),
                              view(completion.coordinates), dimension());
    count = kept;
  }
  return 0;
}

template <class Scalar>
void SearchSpace<Scalar>::combine(const Matrix<Scalar>& coordinates, View<Scalar> vectors) const {
  const Stopwatch stopwatch(statistics_.dense_seconds);
  const Matrix<Scalar> stored = product(coordinates_, coordinates);
  multiply<Scalar>(columns_.columns(0, dimension()), view(stored), vectors);
}

template <class Scalar>
void SearchSpace<Scalar>::restrict_to(const Matrix<Scalar>& subspace) {
  const Stopwatch stopwatch(statistics_.dense_seconds);
  const Index size = subspace.cols();
  const Matrix<Scalar> stored = product(coordinates_, subspace);
  multiply_in_place<Scalar>(columns_.columns(0, dimension()), view(stored), 0);
  coordinates_ = Matrix<Scalar>::Identity(size, size);
  norms_.assign(size, 1);
  for (std::size_t j = 0; j < projections_.size(); ++j) {
    sketches_[j] = product(sketches_[j], subspace);
    if (const double multiple = projection_multiple(Index(j)); multiple != 0) {
      projections_[j] = multiple * coordinates_;
    } else {
      const Matrix<Scalar> turned = congruence(projections_[j], subspace);
      projections_[j] = 0.5 * (turned + turned.adjoint());
    }
  }
}

template <class Scalar>
Matrix<Scalar> SearchSpace<Scalar>::reproject() {
  const Index size = dimension();
  restrict_to(Matrix<Scalar>::Identity(size, size));
  const View<const Scalar> basis = columns_.columns(0, size);
  const Index spare = std::min(columns_.cols() - size, size);
  const auto project = [&](const auto& apply, Matrix<Scalar>* sketch) {
    Matrix<Scalar> projection(size, size);
    for (Index first = 0; first < size; first += spare) {
      const Index count = std::min(spare, size - first);
      const View<Scalar> image = columns_.columns(size, count);
      apply(basis.columns(first, count), image);
      adjoint_multiply<Scalar>(basis, image, view(projection).columns(first, count));
      if (sketch) fold_rows<Scalar>(image, sketch_weights_, view(*sketch).columns(first, count));
    }
    return Matrix<Scalar>(0.5 * (projection + projection.adjoint()));
  };

  const Stopwatch stopwatch(statistics_.dense_seconds);
  const auto metric_image = [&](ConstView<Scalar> block, View<Scalar> image) {
    metric_.kind == Metric::Kind::kEuclidean ? copy<Scalar>(block, image)
                                             : apply_metric(block, image);
  };
  const Matrix<Scalar> gram = metric_.sign * project(metric_image, nullptr);
  Matrix<Scalar> correction = gram;
  if (!inverse_cholesky(view(correction), kGramNoise)) correction = coordinates_;
  coordinates_ = correction;
  for (std::size_t j = 0; j < projections_.size(); ++j) {
    const auto term_image = [&](ConstView<Scalar> block, View<Scalar> image) {
      problem_.terms()[j].action->apply(block, image);
    };
    const Matrix<Scalar> projection = project(term_image, &sketches_[j]);
    sketches_[j] = product(sketches_[j], correction);
    if (projection_multiple(Index(j)) == 0) projections_[j] = congruence(projection, correction);
  }
  return adjoint_product(correction, gram);
}

template <class Scalar>
std::vector<Matrix<Scalar>> SearchSpace<Scalar>::exact_images() const {
  const Stopwatch stopwatch(statistics_.dense_seconds);
  const Index size = dimension();
  Block<Scalar> images(problem_.order(), std::ssize(projections_) * size);
  for (std::size_t j = 0; j < projections_.size(); ++j) {
    problem_.terms()[j].action->apply(columns_.columns(0, size), images.columns(j * size, size));
  }
  const Matrix<Scalar> triangle = dual_triangle(images.view());
  std::vector<Matrix<Scalar>> result;
  for (std::size_t j = 0; j < projections_.size(); ++j) {
    result.push_back(product(triangle.middleCols(j * size, size), coordinates_));
  }
  return result;
}

template <class Scalar>
Matrix<Scalar> SearchSpace<Scalar>::dual_triangle(View<Scalar> block) const {
  // The signs in these weights change no norm.
  scale_rows<Scalar>(block, sketch_weights_, block);
  Matrix<Scalar> triangle(block.cols, block.cols);
  triangular_factor(block, view(triangle));
  return triangle;
}

template class SearchSpace<double>;
template class SearchSpace<Complex>;

}  // namespace plmr
