#pragma once

#include <span>
#include <string_view>

namespace plmr::client {

// The memory of a vector, an array or a span of numbers.
template <class Numbers>
std::string_view bytes_of(const Numbers& numbers) {
  const std::span view(numbers);
  return {reinterpret_cast<const char*>(view.data()), view.size_bytes()};
}

}  // namespace plmr::client
