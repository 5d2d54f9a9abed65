#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <utility>

#include "core/dense/block.h"

namespace plmr::sparse {

// Aligned, uninitialized memory that can grow. Pages that are never touched cost nothing.
class Buffer {
 public:
  Buffer() = default;
  Buffer(Buffer&& other) noexcept { *this = std::move(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    memory_ = std::move(other.memory_);
    capacity_ = std::exchange(other.capacity_, 0);
    return *this;
  }

  // Makes room for `count` values, and keeps the first `kept` of them.
  template <class T>
  T* reserve(Index count, Index kept = 0) {
    const std::size_t bytes = count * sizeof(T);
    if (bytes > capacity_) {
      if (kept == 0) release();
      const std::size_t capacity = bytes + bytes / 4;
      auto larger = allocate_aligned(capacity);
      if (kept > 0) std::memcpy(larger.get(), memory_.get(), kept * sizeof(T));
      memory_ = std::move(larger);
      capacity_ = capacity;
    }
    return data<T>();
  }

  template <class T>
  T* data() const {
    return static_cast<T*>(memory_.get());
  }

  std::size_t capacity() const { return capacity_; }

  // Gives the pages after the first `bytes` back to the system. They read as zero afterwards.
  void discard_after(std::size_t bytes) {
    const std::size_t page = sysconf(_SC_PAGESIZE);
    const std::size_t first =
        bytes + -(reinterpret_cast<std::uintptr_t>(data<char>()) + bytes) % page;
    if (first >= capacity_) return;
    madvise(data<char>() + first, (capacity_ - first) / page * page, MADV_DONTNEED);
  }

  void release() {
    memory_.reset();
    capacity_ = 0;
  }

 private:
  std::unique_ptr<void, FreeAligned> memory_;
  std::size_t capacity_ = 0;
};

// From this size on, getting memory anew is little beside the work done in it.
inline constexpr std::size_t kLargeBufferBytes = std::size_t{32} << 20;

// The use of a thread's work space, which is kept for the next use unless it has become large.
class BufferLoan {
 public:
  explicit BufferLoan(Buffer& buffer) : buffer_(buffer) {}
  BufferLoan(const BufferLoan&) = delete;
  BufferLoan& operator=(const BufferLoan&) = delete;
  ~BufferLoan() {
    if (buffer_.capacity() > kLargeBufferBytes) buffer_.release();
  }

  Buffer* operator->() const { return &buffer_; }

 private:
  Buffer& buffer_;
};

}  // namespace plmr::sparse
