#include "server/store/intake.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <limits>
#include <memory>
#include <utility>

#include "core/error.h"
#include "server/store/frames.h"

namespace plmr::server {
namespace {

constexpr std::size_t kLongestRequestId = 128;

// Offsets, counts and weights that assembly and the operators keep for each row of each term.
constexpr std::size_t kBytesPerRow = 64;

std::string label_of(const v1::MatrixHeader& matrix) {
  return matrix.label().empty() ? "a matrix" : matrix.label();
}

// The tags of an upload's frames, and so a stored format.
enum FrameTag : std::uint64_t { kChunkFrame = 0, kFixedRowsFrame = 1 };

// Faulting in small pages would take longer than receiving the entries.
template <class Element>
void reserve_on_huge_pages(std::vector<Element>& elements, std::size_t count) {
  constexpr std::size_t kHugePage = 2 << 20;
  elements.reserve(count);
  void* first = elements.data();
  std::size_t bytes = count * sizeof(Element);
  if (std::align(kHugePage, kHugePage, first, bytes) == nullptr) return;
  madvise(first, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
}

template <class Element>
void append_bytes(std::vector<Element>& elements, const std::string& bytes) {
  if (bytes.empty()) return;
  const std::size_t before = elements.size();
  elements.resize(before + bytes.size() / sizeof(Element));
  std::memcpy(elements.data() + before, bytes.data(), bytes.size());
}

}  // namespace

void check_text(const std::string& text, const std::string& what, std::size_t most_bytes) {
  if (text.size() > most_bytes) {
    throw InputError(what + " is longer than " + std::to_string(most_bytes) + " bytes");
  }
}

void check_request_id(const std::string& request_id) {
  check_text(request_id, "the request id", kLongestRequestId);
}

void check_order(std::int64_t order, const std::string& label, const Limits& limits) {
  if (order < 1 || order > std::numeric_limits<std::int32_t>::max()) {
    enforce(limits, &Limits::order, std::max<std::int64_t>(order, 0), "the order of " + label);
    throw InputError(label + " has order " + std::to_string(order) +
                     ", which is not between 1 and 2147483647");
  }
  enforce(limits, &Limits::order, order, "the order of " + label);
}

void check_matrices(const Announced& matrices, const Limits& limits) {
  std::uint64_t entries = 0;
  for (const v1::MatrixHeader* matrix : matrices) {
    if (matrix == nullptr) continue;
    check_text(matrix->label(), "a matrix's label");
    check_order(matrix->order(), label_of(*matrix), limits);
    if (matrix->entries() < 0 || matrix->printed_digits() < 0) {
      throw InputError(label_of(*matrix) + " announces a negative number of entries or digits");
    }
    entries += static_cast<std::uint64_t>(matrix->entries());
    enforce(limits, &Limits::entries, entries, "the number of entries");
  }
}

std::uint64_t uploaded_bytes(const Announced& matrices) {
  std::uint64_t bytes = 0;
  for (const v1::MatrixHeader* matrix : matrices) {
    if (matrix == nullptr) continue;
    const std::size_t value_bytes = matrix->is_complex() ? sizeof(Complex) : sizeof(double);
    bytes +=
        static_cast<std::uint64_t>(matrix->entries()) * (2 * sizeof(std::int32_t) + value_bytes);
  }
  return bytes;
}

std::size_t assembly_bytes(const Announced& matrices, Index order, bool is_complex) {
  const std::size_t entry_bytes =
      sizeof(std::int32_t) + (is_complex ? sizeof(Complex) : sizeof(double));
  std::size_t bytes = uploaded_bytes(matrices);
  for (const v1::MatrixHeader* matrix : matrices) {
    bytes += static_cast<std::size_t>(order) * kBytesPerRow;
    if (matrix == nullptr) continue;
    // The matrix, and a copy of it: sorted by rows at first, and the operator's later.
    bytes += 2 * static_cast<std::size_t>(matrix->entries()) * (matrix->mirrored() ? 2 : 1) *
             entry_bytes;
  }
  return bytes;
}

Intake::Intake(Announced matrices, std::int64_t fixed_rows, StoredFile* file, bool gather)
    : announced_(std::move(matrices)),
      missing_(announced_.size()),
      missing_fixed_rows_(fixed_rows),
      file_(file) {
  entries_.matrices.resize(announced_.size());
  for (std::size_t term = 0; term < announced_.size(); ++term) {
    const v1::MatrixHeader* matrix = announced_[term];
    if (matrix == nullptr) continue;
    missing_[term] = matrix->entries();
    if (!gather) continue;
    Triplets& triplets = entries_.matrices[term].emplace();
    triplets.order = matrix->order();
    triplets.mirrored = matrix->mirrored();
    triplets.printed_digits = matrix->printed_digits();
    const auto entries = static_cast<std::size_t>(matrix->entries());
    reserve_on_huge_pages(triplets.rows, entries);
    reserve_on_huge_pages(triplets.columns, entries);
    reserve_on_huge_pages(triplets.real, entries);
    if (matrix->is_complex()) reserve_on_huge_pages(triplets.imaginary, entries);
  }
}

void Intake::add(const v1::MatrixChunk& chunk) {
  const auto term = static_cast<std::size_t>(chunk.term());
  if (term >= announced_.size() || announced_[term] == nullptr) {
    throw InputError("a chunk is for term " + std::to_string(chunk.term()) +
                     ", but no matrix was announced for it");
  }
  const v1::MatrixHeader& matrix = *announced_[term];
  const std::size_t count = chunk.real().size() / sizeof(double);
  if (chunk.real().size() != count * sizeof(double) ||
      chunk.rows().size() != count * sizeof(std::int32_t) ||
      chunk.columns().size() != chunk.rows().size() ||
      chunk.imaginary().size() != (matrix.is_complex() ? chunk.real().size() : 0)) {
    throw InputError("a chunk of " + label_of(matrix) +
                     " has rows, columns and values of lengths that do not match");
  }
  if (std::cmp_greater(count, missing_[term])) {
    throw InputError(label_of(matrix) + " has more than the " + std::to_string(matrix.entries()) +
                     " entries announced");
  }
  missing_[term] -= static_cast<std::int64_t>(count);
  if (std::optional<Triplets>& triplets = entries_.matrices[term]) {
    append_bytes(triplets->rows, chunk.rows());
    append_bytes(triplets->columns, chunk.columns());
    append_bytes(triplets->real, chunk.real());
    append_bytes(triplets->imaginary, chunk.imaginary());
  }
  if (file_ == nullptr || count == 0) return;
  stored_bytes_ = write_frame(*file_, stored_bytes_, kChunkFrame, chunk.SerializeAsString());
}

void Intake::add_fixed_rows(const std::string& rows) {
  if (rows.size() % sizeof(std::int32_t) != 0) {
    throw InputError("a chunk of fixed rows ends inside a number");
  }
  std::vector<std::int32_t> numbers;
  append_bytes(numbers, rows);
  if (std::ssize(numbers) > missing_fixed_rows_) {
    throw InputError("there are more fixed rows than were announced");
  }
  missing_fixed_rows_ -= std::ssize(numbers);
  entries_.fixed_rows.insert(entries_.fixed_rows.end(), numbers.begin(), numbers.end());
  if (file_ == nullptr || rows.empty()) return;
  stored_bytes_ = write_frame(*file_, stored_bytes_, kFixedRowsFrame, rows);
}

void Intake::replay(const StoredFile& file, const std::atomic<bool>& stop) {
  v1::MatrixChunk chunk;
  std::uint64_t offset = 0;
  while (missing_fixed_rows_ > 0 ||
         std::ranges::any_of(missing_, [](std::int64_t count) { return count > 0; })) {
    if (stop) throw Cancelled();
    const FrameHeader header = read_frame_header(file, offset);
    const std::string body = read_frame_body(file, offset, header);
    if (header.tag == kFixedRowsFrame) {
      add_fixed_rows(body);
    } else {
      if (!chunk.ParseFromString(body)) file.report_damage("a chunk cannot be read");
      add(chunk);
    }
    offset += header.frame_bytes();
  }
}

UploadedEntries Intake::finish() {
  if (missing_fixed_rows_ > 0) {
    throw InputError(std::to_string(missing_fixed_rows_) +
                     " of the fixed rows announced are lacking");
  }
  for (std::size_t term = 0; term < announced_.size(); ++term) {
    if (missing_[term] == 0) continue;
    throw InputError(label_of(*announced_[term]) + " lacks " + std::to_string(missing_[term]) +
                     " of the " + std::to_string(announced_[term]->entries()) +
                     " entries announced");
  }
  return std::move(entries_);
}

}  // namespace plmr::server
