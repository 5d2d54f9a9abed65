#include "client/formats/nastran/op4.h"
#include "client/formats/packed_numbers.h"
#include "client/formats/parsers.h"

// Fortran's records, each between two copies of its length, in either byte order. A word has 4 or
// 8 bytes, which the length of the first header shows.
namespace plmr::formats {
namespace {

constexpr std::size_t kMarker = 4;
constexpr std::size_t kHeaderWords = 6;

struct Encoding {
  std::size_t word = 0;
  std::endian order = std::endian::little;
};

std::int64_t marker_at(std::string_view bytes, std::size_t offset, std::endian order) {
  if (bytes.size() < offset + kMarker) return -1;
  return PackedNumbers{bytes.substr(offset), PackedNumbers::Kind::kSigned, kMarker, order}.whole(0);
}

std::optional<Encoding> encoding_of(std::string_view bytes) {
  for (const std::endian order : {std::endian::little, std::endian::big}) {
    for (const std::size_t word : {4, 8}) {
      const auto length = static_cast<std::int64_t>(kHeaderWords * word);
      if (marker_at(bytes, 0, order) == length &&
          marker_at(bytes, kMarker + length, order) == length) {
        return Encoding{word, order};
      }
    }
  }
  return std::nullopt;
}

class BinaryScanner : public Op4Scanner {
 public:
  explicit BinaryScanner(const Source& source)
      : source_(source),
        rest_(source.content),
        encoding_(encoding_of(rest_).value_or(Encoding{})) {}

  std::optional<Op4Header> next_header() override {
    if (rest_.empty()) return std::nullopt;
    open_record();
    require(record_.size() == kHeaderWords * encoding_.word);
    Op4Header header{word(), word(), word(), word(), std::string(record_)};
    std::erase_if(header.name, [](char c) { return c <= ' '; });
    return header;
  }

  int read_columns(const Op4Header& header, const Visit& visit) override {
    const std::size_t width = header.is_double() ? sizeof(double) : encoding_.word;
    const bool is_big = header.rows < 0 || header.rows > UINT16_MAX;
    for (;;) {
      open_record();
      const std::int64_t column = word();
      const std::int64_t row = word();
      const std::int64_t words = word();
      if (column > header.columns) return width == sizeof(float) ? kSingleDigits : 0;
      require(column > 0 && row >= 0 && words == std::ssize(record_) / word_size());
      if (!visit) continue;
      if (row > 0) visit(row, column, values(words, width));
      while (!record_.empty()) {
        const std::int64_t first = word();
        require(first > 0);
        const Op4Run run = is_big ? Op4Run{word(), first - 1} : Op4Run::packed(first);
        require(run.row > 0);
        visit(run.row, column, values(run.words, width));
      }
    }
  }

 private:
  void require(bool holds) const {
    if (!holds) throw FileError(source_.name, "the OP4 file is damaged or cut short");
  }

  std::int64_t word_size() const { return static_cast<std::int64_t>(encoding_.word); }

  void open_record() {
    const std::int64_t length = marker_at(rest_, 0, encoding_.order);
    require(length >= 0 && marker_at(rest_, kMarker + length, encoding_.order) == length);
    record_ = rest_.substr(kMarker, length);
    rest_.remove_prefix(length + 2 * kMarker);
  }

  std::string_view take(std::int64_t words) {
    require(words >= 0 && words <= std::ssize(record_) / word_size());
    const std::string_view taken = record_.substr(0, words * encoding_.word);
    record_.remove_prefix(taken.size());
    return taken;
  }

  std::int64_t word() {
    return PackedNumbers{take(1), PackedNumbers::Kind::kSigned, encoding_.word, encoding_.order}
        .whole(0);
  }

  std::span<const double> values(std::int64_t words, std::size_t width) {
    const PackedNumbers packed{take(words), PackedNumbers::Kind::kReal, width, encoding_.order};
    require(packed.bytes.size() % width == 0);
    values_.clear();
    for (std::int64_t k = 0; k < packed.size(); ++k) values_.push_back(packed.value(k).real());
    return values_;
  }

  const Source& source_;
  std::string_view rest_;
  Encoding encoding_;
  std::string_view record_;
  std::vector<double> values_;
};

}  // namespace

bool is_binary_op4(std::string_view bytes) { return encoding_of(bytes).has_value(); }

Matrix parse_binary_op4(const Source& source) {
  BinaryScanner for_names(source);
  BinaryScanner for_values(source);
  return parse_op4(for_names, for_values, source);
}

}  // namespace plmr::formats
