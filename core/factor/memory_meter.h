#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <string>

#include "core/error.h"
#include "core/factor/buffer.h"

namespace plmr::sparse {

inline std::string size_text(std::size_t bytes) {
  constexpr std::size_t kMegabyte = std::size_t{1} << 20;
  return bytes < 10 * kMegabyte ? std::to_string((bytes + 1023) / 1024) + " KB"
                                : std::to_string((bytes + kMegabyte - 1) / kMegabyte) + " MB";
}

[[noreturn]] inline void refuse_memory(std::size_t needed, std::size_t allowed) {
  throw MemoryError("the factorization needs " + size_text(needed) + " of memory, and may take " +
                        size_text(allowed),
                    Remedy::kMoreMemory, needed);
}

// Counts a factorization's memory before it is taken, on all its threads.
class MemoryMeter {
 public:
  explicit MemoryMeter(std::size_t limit) : limit_(limit) {}

  void take(std::size_t bytes) {
    if (limit_ == 0 || (used_ += bytes) <= limit_) return;
    throw MemoryError("delayed pivots fill the factorization beyond the " + size_text(limit_) +
                      " of memory allowed");
  }

  void give_back(std::size_t bytes) {
    if (limit_ != 0) used_ -= bytes;
  }

 private:
  std::size_t limit_;  // zero for none
  std::atomic<std::size_t> used_ = 0;
};

// Less than this is not worth giving back to the system.
inline constexpr std::size_t kTrimBytes = std::size_t{4} << 20;

// A work array whose pages count from when they are first used until they are trimmed.
template <class Word>
class MeteredArray {
 public:
  MeteredArray(Buffer& buffer, MemoryMeter& meter, Index expected) : loan_(buffer), meter_(meter) {
    buffer.reserve<Word>(expected);
  }
  MeteredArray(const MeteredArray&) = delete;
  MeteredArray& operator=(const MeteredArray&) = delete;
  ~MeteredArray() { meter_.give_back(held_); }

  Word* data() const { return loan_->template data<Word>(); }

  // Keeps the first `kept` words.
  Word* use(Index count, Index kept = 0) {
    const std::size_t bytes = count * sizeof(Word);
    if (bytes <= held_) return data();
    const std::size_t copied = bytes > loan_->capacity() ? kept * sizeof(Word) : 0;
    meter_.take(bytes - held_ + copied);
    held_ = bytes;
    loan_->template reserve<Word>(count, kept);
    meter_.give_back(copied);
    return data();
  }

  void trim(Index count) {
    const std::size_t bytes = count * sizeof(Word);
    if (held_ <= bytes + kTrimBytes) return;
    loan_->discard_after(bytes);
    meter_.give_back(held_ - bytes);
    held_ = bytes;
  }

 private:
  BufferLoan loan_;
  MemoryMeter& meter_;
  std::size_t held_ = 0;
};

}  // namespace plmr::sparse
