#pragma once

#include <cstddef>
#include <span>
#include <string>

#include "core/scalar.h"

// Numbers as messages show them.
namespace plmr {

std::string number_text(double value, int digits = 10);
std::string interval_text(Interval interval);
std::string eigenvalues_text(Index count);
std::string bytes_text(std::size_t bytes);

// The first few of some ascending rows, numbered from one, with runs as ranges.
std::string rows_text(std::span<const Index> rows);

// The shortest text that reads back as the same number.
std::string exact_text(double value);
std::string exact_text(Complex value);

}  // namespace plmr
