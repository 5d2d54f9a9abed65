#pragma once

#include <algorithm>
#include <span>
#include <utility>

#include "core/factor/assembly_tree.h"
#include "core/factor/memory_meter.h"
#include "core/factor/triangular_factor.h"

namespace plmr::sparse {

// Appends columns of L to a segment, in memory or in a file. Entries never move once written: a run
// that is full is followed by another.
template <class Value, class Word>
class SegmentWriter {
 public:
  // The segment has one empty run.
  SegmentWriter(Segment& segment, Index expected_entries, FactorFile* file, MemoryMeter& meter,
                Context& context)
      : runs_(segment.runs),
        expected_(expected_entries),
        file_(file),
        meter_(meter),
        context_(context) {}

  void add_columns(const Front<Value, Word>& front, int first, int end) {
    while (first < end) {
      const int count = std::min(end - first, Front<Value, Word>::kWindow + 2);
      const Index rows = front.order - first;
      make_room(count * rows - triangle_size(count), rows,
                (count + kPanelWidth<Value> - 1) / kPanelWidth<Value>)
          .add_columns(front, first, first + count);
      first += count;
    }
  }

  // A step of Decoupling.
  void add_congruence(std::span<const int> variables, std::span<const Value> multipliers) {
    const int below = static_cast<int>(multipliers.size());
    PanelRun& run = make_room(below, below + 1, 1);
    Word* to = run.add_panel<Value, Word>(std::ssize(run.variables), 1, below);
    run.panels.back().divides = false;
    run.variables.insert(run.variables.end(), variables.begin(), variables.end());
    for (const Value& multiplier : multipliers) {
      write_value(multiplier, std::exchange(to, to + kParts<Value>), 1);
    }
  }

  void finish() {
    if (file_ == nullptr) return;
    write_last_run().release();
    meter_.give_back(buffered_);
  }

 private:
  static constexpr std::size_t kValueBytes = kParts<Value> * sizeof(Word);

  // A solve polls between runs.
  static constexpr Index kLongestRun = (Index{512} << 20) / kValueBytes;

  PanelRun& make_room(Index entries, Index variables, Index panels) {
    meter_.take(variables * sizeof(int) + panels * sizeof(Panel));
    const Index needed = entries + kWidestVector;
    if (file_ != nullptr) {
      if (runs_.back().entry_count * kValueBytes >= kDiskRunBytes) {
        Buffer entries_memory = write_last_run();
        runs_.emplace_back().entries = std::move(entries_memory);
      }
      const std::size_t bytes = (runs_.back().entry_count + entries) * kValueBytes;
      meter_.take(bytes - std::min(bytes, buffered_));
      buffered_ = std::max(buffered_, bytes);
      return runs_.back();
    }
    meter_.take(entries * kValueBytes);
    if ((runs_.back().entry_count + needed) * kValueBytes > runs_.back().entries.capacity()) {
      if (runs_.back().entry_count > 0) runs_.emplace_back();
      const Index likely = std::min(kLongestRun, std::max(expected_ - written_, written_ / 4));
      runs_.back().entries.template reserve<Word>(std::max(needed, likely) * kParts<Value>);
    }
    written_ += entries;
    return runs_.back();
  }

  // Returns the memory that its entries were in.
  Buffer write_last_run() {
    PanelRun& run = runs_.back();
    run.on_disk = file_->append(run.entries.data<char>(), run.entry_count * kValueBytes, context_);
    run.panels.shrink_to_fit();
    run.variables.shrink_to_fit();
    return std::move(run.entries);
  }

  std::vector<PanelRun>& runs_;
  Index expected_;
  FactorFile* file_;
  MemoryMeter& meter_;
  Context& context_;
  Index written_ = 0;
  std::size_t buffered_ = 0;  // the most that has waited for the file
};

}  // namespace plmr::sparse
