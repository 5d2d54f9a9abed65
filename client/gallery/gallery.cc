#include "client/gallery/gallery.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <random>
#include <utility>
#include <vector>

#include "client/failure.h"

namespace plmr::client {
namespace {

using formats::Matrix;
using formats::Problem;
using std::numbers::pi;

Matrix zero_matrix(int order) {
  Matrix matrix;
  matrix.order = order;
  matrix.mirrored = true;
  return matrix;
}

void add_entry(Matrix& matrix, int row, int column, double value) {
  matrix.rows.push_back(row);
  matrix.columns.push_back(column);
  matrix.real.push_back(value);
}

template <class Entry>
Matrix diagonal(int order, const Entry& entry) {
  Matrix matrix = zero_matrix(order);
  for (int row = 0; row < order; ++row) add_entry(matrix, row, row, entry(row));
  return matrix;
}

Matrix tridiagonal(int order, double beside, double middle, double last) {
  Matrix matrix = diagonal(order, [&](int row) { return row + 1 < order ? middle : last; });
  for (int row = 1; row < order; ++row) add_entry(matrix, row, row - 1, beside);
  return matrix;
}

// `bands` runs from the diagonal outward.
Matrix circulant(int order, const std::array<double, 3>& bands) {
  Matrix matrix = zero_matrix(order);
  for (int column = 0; column < order; ++column) {
    int row = column;
    for (const double value : bands) add_entry(matrix, row++ % order, column, value);
  }
  return matrix;
}

// The positive definite Dirichlet stencil, times `scale`. Its diagonal entries come first.
Matrix laplacian(int points, int dimensions, double scale = 1) {
  int order = 1;
  for (int axis = 0; axis < dimensions; ++axis) order *= points;
  Matrix matrix = diagonal(order, [&](int) { return 2 * dimensions * scale; });
  for (int stride = 1; stride < order; stride *= points) {
    for (int row = 0; row < order; ++row) {
      if (row / stride % points > 0) add_entry(matrix, row, row - stride, -scale);
    }
  }
  return matrix;
}

void add_term(Problem& problem, const char* expression, std::optional<Matrix> matrix) {
  formats::Term term;
  term.expression = expression;
  term.label = matrix ? fmt::format("A{}.mtx", problem.terms.size()) : "identity";
  if (matrix) problem.order = matrix->order;
  term.matrix = std::move(matrix);
  problem.terms.push_back(std::move(term));
}

Problem on_domain(double low, double high) {
  Problem problem;
  problem.domain = formats::Domain{low, high};
  return problem;
}

Problem wiresaw(int order) {
  constexpr double kSpeed = 0.01;
  Matrix gyroscopic = zero_matrix(order);
  for (int column = 0; column < order; ++column) {
    for (int row = column + 1; row < order; row += 2) {
      const double j = row + 1;
      const double k = column + 1;
      add_entry(gyroscopic, row, column, 0);
      gyroscopic.imaginary.push_back(4 * j * k * kSpeed / (j * j - k * k));
    }
  }
  const auto stiffness = [](int row) {
    return std::pow((row + 1) * pi, 2) * (1 - kSpeed * kSpeed) / 2;
  };
  Problem problem = on_domain(0, 3250.0 * order / 1024);
  add_term(problem, "1", diagonal(order, stiffness));
  add_term(problem, "lambda", std::move(gyroscopic));
  add_term(problem, "-lambda^2", diagonal(order, [](int) { return 0.5; }));
  return problem;
}

// The sequence of NumPy's RandomState(0).standard_normal: Marsaglia's polar method on 53-bit
// uniform numbers. std::normal_distribution differs from one standard library to the next.
std::vector<double> normal_deviates(int pairs) {
  std::mt19937 bits(0);
  const auto uniform = [&] {
    const auto high = static_cast<double>(bits() >> 5);
    const auto low = static_cast<double>(bits() >> 6);
    return 2 * (high * 0x1p26 + low) * 0x1p-53 - 1;
  };
  std::vector<double> deviates;
  while (std::ssize(deviates) / 2 < pairs) {
    const double x = uniform();
    const double y = uniform();
    const double radius_squared = x * x + y * y;
    if (radius_squared >= 1 || radius_squared == 0) continue;
    const double scale = std::sqrt(-2 * std::log(radius_squared) / radius_squared);
    deviates.insert(deviates.end(), {scale * y, scale * x});
  }
  return deviates;
}

Problem genhyper(int order) {
  std::vector<double> roots = normal_deviates(order);
  for (double& root : roots) root = 1 / root;
  std::ranges::sort(roots);
  const std::span left = std::span(roots).first(order);
  const std::span right = std::span(roots).last(order);
  const auto lead = [&](int row) { return 1 / (right[row] - left[row]); };
  const auto linear = [&](int row) { return -lead(row) * (left[row] + right[row]); };
  const auto constant = [&](int row) { return lead(row) * left[row] * right[row]; };

  Problem problem = on_domain(left.front() - 1, (left.back() + right.front()) / 2);
  add_term(problem, "1", diagonal(order, constant));
  add_term(problem, "lambda", diagonal(order, linear));
  add_term(problem, "lambda^2", diagonal(order, lead));
  return problem;
}

// With R the periodic second difference, the matrices are R + R^2 - I, I + R^2 and I.
Problem sleeper(int order) {
  Problem problem = on_domain(-16.33, -1.61);
  add_term(problem, "1", circulant(order, {3, -3, 1}));
  add_term(problem, "lambda", circulant(order, {7, -4, 1}));
  add_term(problem, "lambda^2", std::nullopt);
  return problem;
}

Problem loaded_string(int order) {
  const double n = order;
  Matrix spring = zero_matrix(order);
  add_entry(spring, order - 1, order - 1, 1);
  Problem problem = on_domain(4.4, 12 * n * n);
  add_term(problem, "1", tridiagonal(order, -n, 2 * n, n));
  add_term(problem, "-lambda", tridiagonal(order, 1 / (6 * n), 4 / (6 * n), 2 / (6 * n)));
  add_term(problem, "lambda/(lambda-1)", std::move(spring));
  return problem;
}

Problem pdde(int cells) {
  const int points = cells - 1;
  const double h = pi / cells;
  Matrix instant = laplacian(points, 2, -1 / (h * h));
  Matrix delayed = zero_matrix(points * points);
  int row = 0;
  for (int y = 1; y < cells; ++y) {
    for (int x = 1; x < cells; ++x, ++row) {
      instant.real[row] += 8 * std::sin(h * x) * std::sin(h * y);
      add_entry(delayed, row, row, 100 * std::abs(std::sin(h * x + h * y)));
    }
  }
  Problem problem = on_domain(-20.87, 4.08);
  add_term(problem, "1", std::move(instant));
  add_term(problem, "-lambda", std::nullopt);
  add_term(problem, "exp(-2*lambda)", std::move(delayed));
  return problem;
}

Problem artificial(int cells) {
  const int points = cells - 1;
  Problem problem = on_domain(-0.43, 3.34);
  add_term(problem, "-sin(lambda/5)", std::nullopt);
  add_term(problem, "sqrt(lambda+1)", tridiagonal(points * points, 1, -2, -2));
  add_term(problem, "exp(-lambda/sqrt(pi))", laplacian(points, 2));
  return problem;
}

template <int kDimensions>
Problem laplace(int points) {
  Problem problem = on_domain(0, 4 * kDimensions);
  add_term(problem, "1", laplacian(points, kDimensions));
  add_term(problem, "-lambda", std::nullopt);
  return problem;
}

constexpr int kMostOrder = 30'000'000;
constexpr int kMostSide = 6'000;
constexpr std::array<Example, 8> kExamples = {{
    {"wiresaw", "vibration of a moving wire (gyroscopic, dense, complex)", "order", 1024, 2, 20'000,
     wiresaw},
    {"genhyper", "hyperbolic quadratic with random eigenvalues", "order", 4096, 1, kMostOrder,
     genhyper},
    {"sleeper", "rail track on sleepers (quadratic, double eigenvalues)", "order", 16384, 5,
     kMostOrder, sleeper},
    {"string", "string with a mass on a spring (rational)", "order", 10000, 2, kMostOrder,
     loaded_string},
    {"pdde", "partial delay differential equation (exponential)", "cells a side", 200, 3, kMostSide,
     pdde},
    {"artificial", "a sine, a square root and an exponential", "cells a side", 128, 3, kMostSide,
     artificial},
    {"laplace2d", "5-point Laplacian on a square (linear)", "points a side", 100, 2, kMostSide,
     laplace<2>},
    {"laplace3d", "7-point Laplacian on a cube (linear)", "points a side", 50, 2, 300, laplace<3>},
}};

}  // namespace

std::span<const Example> examples() { return kExamples; }

const Example& find_example(std::string_view name) {
  std::string names;
  for (const Example& example : kExamples) {
    if (example.name == name) return example;
    names += fmt::format("{}{}", names.empty() ? "" : ", ", example.name);
  }
  throw BadInput(fmt::format("there is no example \"{}\"; the examples are {}", name, names));
}

formats::Problem make_example(const Example& example, std::int64_t size) {
  if (size == 0) size = example.paper_size;
  if (size < example.least_size || size > example.most_size) {
    throw BadInput(fmt::format("the size of {} ({}) must be from {} to {}, not {}", example.name,
                               example.size_meaning, example.least_size, example.most_size, size));
  }
  formats::Problem problem = example.make(static_cast<int>(size));
  problem.name = example.name;
  return problem;
}

}  // namespace plmr::client
