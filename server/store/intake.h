#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "plmr/v1/problem.pb.h"
#include "server/base/settings.h"
#include "server/engine/model.h"
#include "server/store/disk.h"

namespace plmr::server {

// The matrices that an upload announces, by term; null for a term that has none.
using Announced = std::vector<const v1::MatrixHeader*>;

// These throw InputError or Refusal, and allocate nothing.
void check_text(const std::string& text, const std::string& what, std::size_t most_bytes = 1024);
void check_request_id(const std::string& request_id);
void check_order(std::int64_t order, const std::string& label, const Limits& limits);
void check_matrices(const Announced& matrices, const Limits& limits);

std::uint64_t uploaded_bytes(const Announced& matrices);

// About the most memory that receiving and assembling them takes.
std::size_t assembly_bytes(const Announced& matrices, Index order, bool is_complex);

// Checks an upload's chunks against what it announced, and gathers them.
class Intake {
 public:
  // The headers must outlive it. Without `gather` it only checks. With a `file`, what is added is
  // appended to it, for replay().
  explicit Intake(Announced matrices, std::int64_t fixed_rows = 0, StoredFile* file = nullptr,
                  bool gather = true);

  void add(const v1::MatrixChunk& chunk);
  void add_fixed_rows(const std::string& rows);
  void replay(const StoredFile& file, const std::atomic<bool>& stop);

  // Throws InputError if entries are missing.
  UploadedEntries finish();

 private:
  Announced announced_;
  std::vector<std::int64_t> missing_;
  std::int64_t missing_fixed_rows_;
  UploadedEntries entries_;
  StoredFile* file_;
  std::uint64_t stored_bytes_ = 0;
};

}  // namespace plmr::server
