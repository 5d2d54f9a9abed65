#include "client/formats/matlab_layout.h"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <array>
#include <new>

#include "client/formats/packed_numbers.h"
#include "client/formats/parsers.h"

namespace plmr::formats {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kMatHeaderSize = 128;
constexpr std::size_t kLevel4HeaderSize = 20;
constexpr std::size_t kTagSize = 8;

enum Type : std::uint32_t { kArray = 14, kCompressed = 15 };
enum Class : std::uint32_t {
  kCell = 1,
  kStructure = 2,
  kSparse = 5,
  kFirstDense = 6,
  kLastDense = 15
};

// By the type of the data, from 1; zero for what is no number.
constexpr std::array<std::size_t, 14> kWidths{0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};

std::uint32_t word_at(std::string_view bytes, std::size_t offset, std::endian order) {
  return PackedNumbers{bytes.substr(offset, 4), PackedNumbers::Kind::kUnsigned, 4, order}.whole(0);
}

std::string_view version_of(std::string_view bytes) {
  return bytes.size() < kMatHeaderSize ? "" : bytes.substr(kMatHeaderSize - 4, 4);
}

bool is_level5(std::string_view bytes) {
  return version_of(bytes) == "\0\1IM"sv || version_of(bytes) == "\1\0MI"sv;
}

bool is_hdf5(std::string_view bytes) { return version_of(bytes) == "\0\2IM"sv; }

std::endian level5_order(std::string_view bytes) {
  return bytes[kMatHeaderSize - 1] == 'M' ? std::endian::little : std::endian::big;
}

// Level 4 has no magic number: a type, whose thousands give the byte order, the rows and columns,
// a flag for complex values, and a name that ends in NUL. Returns the bytes of the variable.
std::optional<double> level4_size(std::string_view bytes) {
  constexpr std::array kPrecisions{8, 4, 4, 2, 2, 1};
  if (bytes.size() < kLevel4HeaderSize) return std::nullopt;
  for (const std::endian order : {std::endian::little, std::endian::big}) {
    const auto word = [&](std::size_t i) { return word_at(bytes, 4 * i, order); };
    const std::uint32_t type = word(0) - (order == std::endian::big ? 1000 : 0);
    const std::size_t start = kLevel4HeaderSize + word(4);
    if (type <= 52 && type % 10 <= 2 && word(3) <= 1 && word(4) >= 2 && word(4) <= 64 &&
        bytes.size() >= start && bytes[start - 1] == '\0') {
      return static_cast<double>(start) +
             1.0 * word(1) * word(2) * kPrecisions[type / 10] * (1 + word(3));
    }
  }
  return std::nullopt;
}

// The bytes of one variable from front to back, inflated piece by piece if they are compressed.
class Stream {
 public:
  Stream(std::string_view bytes, bool is_compressed) : is_compressed_(is_compressed) {
    if (!is_compressed) ready_ = bytes;
    zlib_.next_in = reinterpret_cast<const Bytef*>(bytes.data());
    zlib_.avail_in = bytes.size();
    if (is_compressed && inflateInit(&zlib_) != Z_OK) throw std::bad_alloc();
  }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() {
    if (is_compressed_) inflateEnd(&zlib_);
  }

  std::uint64_t position() const { return position_; }

  // Returns false if the bytes end first.
  bool advance(std::uint64_t size, std::string* kept = nullptr) {
    while (size > 0) {
      if (ready_.empty() && !inflate_more()) return false;
      const std::string_view piece = ready_.substr(0, size);
      if (kept != nullptr) kept->append(piece);
      ready_.remove_prefix(piece.size());
      position_ += piece.size();
      size -= piece.size();
    }
    return true;
  }

 private:
  bool inflate_more() {
    if (!is_compressed_) return false;
    zlib_.next_out = reinterpret_cast<Bytef*>(chunk_.data());
    zlib_.avail_out = chunk_.size();
    const int status = inflate(&zlib_, Z_NO_FLUSH);
    ready_ = {chunk_.data(), chunk_.size() - zlib_.avail_out};
    return (status == Z_OK || status == Z_STREAM_END) && !ready_.empty();
  }

  bool is_compressed_;
  z_stream zlib_{};
  std::array<char, 1 << 14> chunk_{};
  std::string_view ready_;
  std::uint64_t position_ = 0;
};

// An array is a list of elements: its flags, dimensions and name, then its data or its members.
class ArrayChecker {
 public:
  ArrayChecker(Stream& stream, std::endian order) : stream_(stream), order_(order) {}

  // Variables of other names pass.
  bool check(const std::string& wanted) {
    const std::optional<Element> array = next_tag();
    return array && (array->type != kArray || check_array(array->size, &wanted, 0));
  }

 private:
  struct Element {
    std::uint32_t type = 0;
    std::uint64_t size = 0;
    std::string data;       // only if it is short
    bool is_small = false;  // the data was in the tag
  };

  std::optional<Element> next_tag() {
    std::string tag;
    if (!stream_.advance(kTagSize, &tag)) return std::nullopt;
    const std::uint32_t first = word_at(tag, 0, order_);
    if (first >> 16 == 0) return Element{first, word_at(tag, 4, order_), "", false};
    return Element{first & 0xffff, first >> 16, tag.substr(4, first >> 16), true};
  }

  // The padding to 8 bytes may be missing at the end of the array.
  bool pass_data(Element& element, std::uint64_t end) {
    constexpr std::uint64_t kLongestKept = 1024;
    if (element.is_small) return true;
    return stream_.advance(element.size, element.size <= kLongestKept ? &element.data : nullptr) &&
           stream_.position() <= end &&
           stream_.advance(std::min(-element.size % kTagSize, end - stream_.position()));
  }

  bool check_array(std::uint64_t size, const std::string* wanted, int depth) {
    constexpr int kDeepest = 64;
    const std::uint64_t end = stream_.position() + size;
    std::vector<Element> parts;
    double members = 0;
    while (stream_.position() < end) {
      std::optional<Element> element = next_tag();
      if (!element) return false;
      if (element->type == kArray && !element->is_small) {
        if (depth == kDeepest || !check_array(element->size, nullptr, depth + 1)) return false;
        ++members;
        continue;
      }
      if (parts.size() > kTagSize || !pass_data(*element, end)) return false;
      parts.push_back(std::move(*element));
      if (wanted == nullptr || parts.size() != 3) continue;
      const std::string& name = parts[2].data;
      if (name.substr(0, name.find('\0')) != *wanted) return true;
    }
    return parts.empty() || parts_agree(parts, members);
  }

  bool parts_agree(const std::vector<Element>& parts, double members) const {
    constexpr std::uint32_t kComplexFlag = 0x800;
    if (parts.size() < 3 || parts[0].data.size() < 4) return false;
    const std::uint32_t flags = word_at(parts[0].data, 0, order_);
    const std::uint32_t kind = flags & 0xff;
    const std::size_t value_parts = (flags & kComplexFlag) != 0 ? 2 : 1;
    double count = 1;
    for (std::size_t at = 0; at + 4 <= parts[1].data.size(); at += 4) {
      count *= word_at(parts[1].data, at, order_);
    }
    const auto numbers_in = [&](const Element& part) {
      const std::size_t width = part.type < kWidths.size() ? kWidths[part.type] : 0;
      return width == 0 ? -1 : static_cast<double>(part.size) / static_cast<double>(width);
    };
    if (kind == kCell) return members == count;
    // The row indices and the column pointers come before the values.
    if (kind == kSparse) {
      return parts.size() == 5 + value_parts && numbers_in(parts[5]) == numbers_in(parts.back());
    }
    if (kind < kFirstDense || kind > kLastDense || count == 0) return true;
    return parts.size() == 3 + value_parts && numbers_in(parts[3]) == count &&
           numbers_in(parts.back()) == count;
  }

  Stream& stream_;
  std::endian order_;
};

}  // namespace

bool is_matlab(std::string_view bytes) {
  return is_level5(bytes) || is_hdf5(bytes) || level4_size(bytes) ||
         bytes.starts_with("MATLAB 5.0 MAT-file");
}

// Before version 7.3, variables follow one another, each behind its length.
bool is_matlab_cut_short(std::string_view bytes) {
  if (is_hdf5(bytes)) return false;  // HDF5 checks its own length
  if (!is_level5(bytes)) {
    while (const auto size = level4_size(bytes)) {
      if (*size > static_cast<double>(bytes.size())) return true;
      bytes.remove_prefix(static_cast<std::size_t>(*size));
    }
    return !bytes.empty();
  }
  std::size_t offset = kMatHeaderSize;
  while (offset + kTagSize <= bytes.size()) {
    offset += kTagSize + word_at(bytes, offset + 4, level5_order(bytes));
  }
  return offset != bytes.size();
}

bool matlab_sizes_agree(std::string_view bytes, const std::string& variable) {
  if (!is_level5(bytes)) return true;
  const std::endian order = level5_order(bytes);
  for (bytes.remove_prefix(kMatHeaderSize); bytes.size() >= kTagSize;) {
    const std::string_view element = bytes.substr(0, kTagSize + word_at(bytes, 4, order));
    const bool is_compressed = word_at(bytes, 0, order) == kCompressed;
    Stream stream(element.substr(is_compressed ? kTagSize : 0), is_compressed);
    if (!ArrayChecker(stream, order).check(variable)) return false;
    bytes.remove_prefix(element.size());
  }
  return true;
}

// h5py marks the attribute's text as padded, where MATLAB marks it as terminated, and matio
// 1.5.23 then loses the last letter. These bytes are the attribute's name and the start of its
// type.
std::optional<std::string> with_matlab_class_names(std::string_view bytes) {
  constexpr std::string_view kPadded = "MATLAB_class\0\0\0\0\x13\x01"sv;
  if (!is_hdf5(bytes) || bytes.find(kPadded) == std::string_view::npos) return std::nullopt;
  std::string copy(bytes);
  for (std::size_t at = 0; (at = copy.find(kPadded, at)) != std::string::npos;) {
    copy[at + kPadded.size() - 1] = '\0';
  }
  return copy;
}

}  // namespace plmr::formats
