#include "client/formats/nastran/cards.h"

#include <algorithm>

#include "client/formats/deck.h"
#include "client/formats/keyword.h"

// A line has a name in 8 columns, then eight fields of 8 or (after a star) four of 16, then a mark
// of continuation. In free form, commas part the fields.
namespace plmr::formats {
namespace {

constexpr std::size_t kNameWidth = 8;
constexpr std::size_t kDataWidth = 64;
constexpr std::size_t kSmallFields = 8;
constexpr std::size_t kLargeFields = 4;

constexpr const char* kShifted =
    "; the columns of Nastran's fields have shifted, as when spaces are added or removed";

std::string_view columns(std::string_view line, std::size_t start, std::size_t width) {
  return trim(line.substr(std::min(start, line.size()), width));
}

std::string_view without_tabs(std::string_view line, std::string& storage) {
  if (line.find('\t') == std::string_view::npos) return line;
  storage.clear();
  for (const char c : line) {
    storage.append(c == '\t' ? kNameWidth - storage.size() % kNameWidth : 1, c == '\t' ? ' ' : c);
  }
  return storage;
}

bool begins(std::string_view line, std::string_view what) {
  return card_name(line) == "BEGIN" && squeezed(line).substr(5).starts_with(what);
}

class CardReader {
 public:
  CardReader(const Source& source, const std::function<bool(const std::string&)>& is_wanted,
             const std::function<void(const Card&)>& visit)
      : deck_(source), is_wanted_(is_wanted), visit_(visit) {
    Lines lines(source.content);
    for (std::string_view line; in_bulk_data_ && lines.next(line);) {
      in_bulk_data_ = !begins(line, "bulk");
    }
  }

  void read() {
    for (std::string_view line; deck_.next(line);) {
      if (!in_bulk_data_) {
        in_bulk_data_ = begins(line, "bulk");
        continue;
      }
      line = without_outer_quotes(line.substr(0, line.find('$')));
      if (line.find_first_not_of(" \t\x1a\",;") == std::string_view::npos) continue;
      if (line.starts_with('#') || line.starts_with("//")) continue;
      split(line);
      if (head_.empty() || head_[0] == '+' || head_[0] == '*') {
        if (is_open_) continue_card();
      } else if (!start_card(line)) {
        break;
      }
    }
    end_card();
  }

 private:
  // Sets the head, the data and the tail. Only a separator near the start makes a line free.
  void split(std::string_view line) {
    const std::size_t separator = line.substr(0, kNameWidth + 3).find_first_of(",;");
    is_free_ = separator != std::string_view::npos;
    tail_ = {};
    if (is_free_) {
      split_fields(line, static_cast<Separator>(line[separator]), data_);
      head_ = data_.empty() ? "" : data_[0];
      if (!data_.empty()) data_.erase(data_.begin());
    } else {
      line = without_tabs(line, untabbed_);
      head_ = columns(line, 0, kNameWidth);
    }
    per_line_ = head_.starts_with('*') || head_.ends_with('*') ? kLargeFields : kSmallFields;
    if (!is_free_) {
      const std::size_t width = kDataWidth / per_line_;
      data_.clear();
      for (std::size_t i = 0; i < per_line_; ++i) {
        data_.push_back(columns(line, kNameWidth + i * width, width));
      }
      tail_ = columns(line, kNameWidth + kDataWidth, kNameWidth);
    } else if (data_.size() == per_line_ + 1 && is_mark(data_.back())) {
      tail_ = data_.back();
      data_.pop_back();
    }
  }

  static bool is_mark(std::string_view field) {
    return !is_digit(field[0]) && field[0] != '-' && field.find('.') == std::string_view::npos;
  }

  // Returns false at the end of the bulk data.
  bool start_card(std::string_view line) {
    const bool follows_wanted = is_open_;
    end_card();
    const std::string name = card_name(line);
    if (name == "ENDDATA") return false;
    if (name == "INCLUDE") {
      include();
    } else if (name == "BEGIN" && squeezed(line) != "beginbulk") {
      deck_.fail("part superelements and modules number their own nodes, and are not read");
    } else if (follows_wanted && head_[0] == '=') {
      deck_.fail("replication with '=' is not read; write the entries out, as ECHO=PUNCH does");
    } else if (follows_wanted && (is_digit(head_[0]) || head_[0] == '-' || head_[0] == '.')) {
      deck_.fail(excerpt(trim(line)) + " is no entry and no continuation" + kShifted);
    } else if (is_wanted_(name)) {
      const std::size_t length = name.size() + (per_line_ == kLargeFields ? 1 : 0);
      if (squeezed(head_).size() != length || (!is_free_ && is_blank(line[0]))) {
        deck_.fail("cannot read " + excerpt(line) + kShifted);
      }
      is_open_ = true;
      card_.name = name;
      card_.file = deck_.file();
      add_fields();
    } else if (hides_wanted_name(line)) {
      deck_.fail("the name of the entry in " + excerpt(line) + " is damaged");
    }
    return true;
  }

  // Unknown entries are passed over, which one with stray characters around its name must not be.
  bool hides_wanted_name(std::string_view line) const {
    const auto is_plain = [](char c) { return is_digit(c) || (c >= 'A' && c <= 'Z'); };
    if (std::ranges::all_of(card_name(line), is_plain)) return false;
    std::string start(line.substr(0, 2 * kNameWidth));
    std::ranges::replace_if(start, std::not_fn(is_plain), ' ');
    return std::ranges::any_of(words_of(start),
                               [&](auto word) { return is_wanted_(std::string(word)); });
  }

  void continue_card() {
    const std::string mark = head_.empty() ? "" : squeezed(head_.substr(1));
    if (head_.find(' ') != std::string_view::npos && mark != mark_) {
      deck_.fail("the continuation starts with " + excerpt(head_) + kShifted);
    }
    if (!mark.empty() && !mark_.empty() && mark != mark_) {
      deck_.fail("the continuation " + excerpt(head_) +
                 " does not follow its entry; move it there");
    }
    add_fields();
  }

  void add_fields() {
    const auto fill_line = [&] {
      card_.fields.resize((card_.fields.size() + per_line_ - 1) / per_line_ * per_line_);
      card_.lines.resize(card_.fields.size(), deck_.line());
    };
    fill_line();
    if (data_.empty()) data_.emplace_back();
    card_.fields.insert(card_.fields.end(), data_.begin(), data_.end());
    fill_line();
    mark_ = tail_.starts_with('+') || tail_.starts_with('*') ? squeezed(tail_.substr(1)) : "";
  }

  void end_card() {
    if (is_open_) visit_(card_);
    is_open_ = false;
    card_.fields.clear();
    card_.lines.clear();
  }

  // A name in quotes may go on over several lines.
  void include() {
    constexpr std::size_t kLongestPath = 4096;
    std::string_view rest = trim(deck_.as_written());
    rest = trim(rest.substr(std::min(rest.find_first_of(" \t'\""), rest.size())));
    if (!rest.starts_with('\'') && !rest.starts_with('"')) {
      return deck_.include(std::string(trim(rest.substr(0, rest.find('$')))));
    }
    const char quote = rest[0];
    std::string name(rest.substr(1));
    for (std::string_view line; name.find(quote) == std::string::npos;) {
      if (name.size() > kLongestPath || !deck_.next(line)) {
        deck_.fail("the name after INCLUDE has no closing quote");
      }
      name += trim(deck_.as_written());
    }
    deck_.include(name.substr(0, name.find(quote)));
  }

  Deck deck_;
  const std::function<bool(const std::string&)>& is_wanted_;
  const std::function<void(const Card&)>& visit_;
  bool in_bulk_data_ = true;

  std::string untabbed_;
  std::string_view head_;
  Fields data_;
  std::string_view tail_;
  std::size_t per_line_ = kSmallFields;
  bool is_free_ = false;

  Card card_;
  bool is_open_ = false;
  std::string mark_;  // that the card's last line ended with
};

}  // namespace

std::int64_t Card::whole(std::size_t field) const {
  if (is_blank(field)) return 0;
  const std::string& text = fields[field];
  const auto number = parse_whole(text);
  if (!number || text.find_first_of(".,") != std::string::npos) {
    const bool shifted = text.find_first_of(" +-", 1) != std::string::npos;
    fail(field, excerpt(text) + " is not a whole number" + (shifted ? kShifted : ""));
  }
  return *number;
}

double Card::real(std::size_t field, NumberReader& numbers) const {
  if (is_blank(field)) return 0;
  std::string text = fields[field];
  if (text.find(' ') != std::string::npos) {
    fail(field, excerpt(text) + " is not a number" + kShifted);
  }
  // The exponent needs no letter: 1.5-3.
  const std::size_t sign = text.find_first_of("+-", 1);
  if (sign != std::string::npos && (is_digit(text[sign - 1]) || text[sign - 1] == '.')) {
    text.insert(sign, 1, 'e');
  }
  if (!std::isfinite(parse_real(text).value_or(NAN))) {
    fail(field, excerpt(fields[field]) + " is not a finite number");
  }
  return numbers.real(text, lines[field]);
}

void Card::fail(std::size_t field, const std::string& cause) const {
  throw FileError(file, lines[std::min(field, lines.size() - 1)], name + ": " + cause);
}

std::string card_name(std::string_view line) {
  line.remove_prefix(std::min(line.find_first_not_of(" \t\""), line.size()));
  std::string name(line.substr(0, std::min(line.find_first_of(" \t,;*'\"$"), kNameWidth)));
  for (char& c : name) {
    if (c >= 'a' && c <= 'z') c = static_cast<char>(c - 'a' + 'A');
  }
  return name;
}

void for_each_card(const Source& source, const std::function<bool(const std::string&)>& is_wanted,
                   const std::function<void(const Card&)>& visit) {
  CardReader(source, is_wanted, visit).read();
}

}  // namespace plmr::formats
