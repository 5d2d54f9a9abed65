#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <mutex>
#include <vector>

#include "core/context.h"

namespace plmr::sparse {

// A file without a name, which the system frees however the process ends. Any thread may use it.
class FactorFile {
 public:
  struct Extent {
    std::size_t offset = 0;
    std::size_t bytes = 0;
  };

  // Claims the space expected at once, so that a lack of it shows before any work. Here and in
  // append(), that is a MemoryError or what the context throws.
  FactorFile(std::size_t expected_bytes, Context& context);
  FactorFile(const FactorFile&) = delete;
  FactorFile& operator=(const FactorFile&) = delete;
  ~FactorFile();

  Extent append(const void* data, std::size_t bytes, Context& context);
  void read(Extent extent, void* to) const;

 private:
  void claim(std::size_t bytes, Context& context);
  [[noreturn]] void fail(const char* action, int error) const;

  std::filesystem::path folder_;
  int descriptor_ = -1;
  std::mutex mutex_;  // guards all below
  std::size_t used_ = 0;
  std::size_t claimed_ = 0;
  std::vector<std::shared_ptr<void>> claims_;
};

}  // namespace plmr::sparse
