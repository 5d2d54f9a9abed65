#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/function/range.h"

namespace plmr {

// A continuous function given piece by piece, and undefined outside its pieces.
class Table {
 public:
  // Straight lines through the points. Throws InputError.
  Table(std::vector<double> x, std::vector<double> y);

  // Between x[k] and x[k + 1], the sum of series[k][j] T_j(t), with t from -1 to 1. Neighbours that
  // miss each other by up to `largest_jump` are made to meet halfway. Throws InputError.
  Table(std::vector<double> x, std::vector<std::vector<double>> series, double largest_jump);

  // At a corner, the slope is that to its right.
  ValueAndSlope evaluate(double x) const;
  Enclosure enclose(Interval x) const;

  // The numbers that define it, hashed.
  std::uint64_t fingerprint() const { return fingerprint_; }

 private:
  // What a piece adds to the line between its ends: a Chebyshev series that vanishes at both.
  struct Bow {
    std::vector<double> series;
    std::vector<double> slope_series;  // by t
    double size = 0;                   // bounds on it and on its first two derivatives by t
    double steepness = 0;
    double curvature = 0;
  };

  void finish();
  std::size_t piece_at(double x) const;
  Enclosure enclose_piece(std::size_t piece, Interval x) const;

  std::vector<double> x_;
  std::vector<double> y_;
  std::vector<Bow> bows_;          // empty for straight lines
  std::vector<Enclosure> wholes_;  // of each piece
  std::uint64_t fingerprint_ = 0;
};

}  // namespace plmr
