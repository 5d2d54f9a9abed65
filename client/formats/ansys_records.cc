#include "client/formats/ansys_records.h"

#include <algorithm>

#include "client/formats/packed_numbers.h"

namespace plmr::formats {
namespace {

constexpr std::size_t kWord = 4;

enum Flag : std::uint32_t {
  kByBits = 1U << 27,
  kByWindows = 1U << 28,
  kDeflated = 1U << 29,
  kHalfWidth = 1U << 30,
  kWhole = 1U << 31,
};

PackedNumbers words_in(std::string_view bytes) {
  return {bytes, PackedNumbers::Kind::kSigned, kWord, std::endian::little};
}

// The data of one record, from front to back.
class Record {
 public:
  Record(PackedNumbers numbers, const AnsysRecords& file) : numbers_(numbers), file_(file) {}

  std::int64_t word() { return words_in(take(kWord)).whole(0); }

  double number() {
    PackedNumbers one = numbers_;
    one.bytes = take(numbers_.width);
    return one.value(0).real();
  }

  // A word whose bits mark the numbers that are stored.
  void expand_bits(std::vector<double>& values) {
    const auto bits = static_cast<std::uint32_t>(word());
    file_.require(values.size() <= 32);
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = (bits >> i & 1) != 0 ? number() : 0;
  }

  // Each window starts with its place. If that is positive, one number follows. Otherwise a length
  // does, and as many numbers, or if the length is negative, one for them all.
  void expand_windows(std::vector<double>& values) {
    std::int64_t end = 0;
    for (std::int64_t windows = word(); windows > 0; --windows) {
      const std::int64_t place = word();
      const std::int64_t length = place > 0 ? 1 : word();
      file_.require(std::abs(place) >= end);
      end = std::abs(place) + std::abs(length);
      file_.require(end <= std::ssize(values));
      const auto first = values.begin() + std::abs(place);
      if (length < 0) std::fill_n(first, -length, number());
      if (length > 0) std::generate_n(first, length, [&] { return number(); });
    }
  }

 private:
  std::string_view take(std::size_t size) {
    file_.require(size <= numbers_.bytes.size());
    const std::string_view taken = numbers_.bytes.substr(0, size);
    numbers_.bytes.remove_prefix(size);
    return taken;
  }

  PackedNumbers numbers_;
  const AnsysRecords& file_;
};

}  // namespace

std::optional<int> ansys_file_number(std::string_view bytes) {
  constexpr std::int64_t kHeaderLength = 100;
  const PackedNumbers words = words_in(bytes);
  const bool has_header = words.size() > kHeaderLength + 2 && words.whole(0) == kHeaderLength &&
                          words.whole(kHeaderLength + 2) == kHeaderLength;
  return has_header ? std::optional<int>(words.whole(2)) : std::nullopt;
}

std::vector<double> AnsysRecords::next(std::int64_t most) {
  const PackedNumbers words = words_in(source_.content);
  require(position_ >= 0 && position_ < words.size() - 2);
  const std::int64_t length = words.whole(position_);
  require(length >= 0 && length < words.size() - 2 - position_ &&
          words.whole(position_ + 2 + length) == length);
  const auto flags = static_cast<std::uint32_t>(words.whole(position_ + 1));
  if ((flags & (kDeflated | kHalfWidth)) != 0) {
    throw FileError(source_.name,
                    "its records are compressed in a way that is not read; export the matrices "
                    "with HBMAT, or with *SMAT and *EXPORT");
  }
  const bool is_whole = (flags & kWhole) != 0;
  const PackedNumbers numbers{source_.content.substr((position_ + 2) * kWord, length * kWord),
                              is_whole ? PackedNumbers::Kind::kSigned : PackedNumbers::Kind::kReal,
                              is_whole ? kWord : sizeof(double), std::endian::little};
  position_ += length + 3;
  Record record(numbers, *this);
  const std::int64_t size = (flags & (kByBits | kByWindows)) != 0 ? record.word() : numbers.size();
  require(size >= 0 && size <= most);
  std::vector<double> values(size);
  if ((flags & kByBits) != 0) {
    record.expand_bits(values);
  } else if ((flags & kByWindows) != 0) {
    record.expand_windows(values);
  } else {
    std::ranges::generate(values, [&] { return record.number(); });
  }
  return values;
}

void AnsysRecords::require(bool holds) const {
  if (!holds) throw FileError(source_.name, "the ANSYS file is damaged or cut short");
}

}  // namespace plmr::formats
