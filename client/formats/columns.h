#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/fields.h"
#include "client/formats/numbers.h"
#include "client/formats/stored_matrix.h"

namespace plmr::formats {

// A short list in a few columns, as people type it or a spreadsheet saves it: comments, titles and
// a header, then rows. The column of row labels that pandas adds is dropped.
class Columns {
 public:
  // Takes bytes.
  explicit Columns(const Source& source);
  Columns(const Columns&) = delete;
  Columns& operator=(const Columns&) = delete;

  std::string_view text() const { return text_; }

  // The place of the header's first column with one of `names`, which are in lower case.
  std::optional<std::size_t> column(const Fields& names) const;
  std::int64_t last_title() const { return last_title_; }  // its line, or zero

  // Whether a title or a comment above the rows has this word, which is in lower case.
  bool mentions(std::string_view word) const { return preamble_.find(word) != std::string::npos; }

  bool next();
  const Fields& fields() const { return fields_; }
  std::string_view row() const { return row_; }
  std::int64_t line() const { return lines_.number(); }
  Separator separator() const { return separator_; }

  // Refuses what may have a thousands separator.
  std::int64_t whole(std::string_view field) const;

  [[noreturn]] void fail(const std::string& cause) const;

 private:
  void split(std::string_view line);

  const Source& source_;
  std::string decoded_;
  std::string plain_;
  std::string_view text_;
  Lines lines_;
  std::int64_t last_title_ = 0;
  std::string preamble_;
  std::vector<Fields> headers_;  // the lines above the rows that are as wide as they
  bool labelled_ = false;
  std::string_view row_;
  Separator separator_ = Separator::kBlanks;
  Fields fields_;
};

}  // namespace plmr::formats
