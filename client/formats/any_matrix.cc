#include "client/formats/parsers.h"
#include "client/formats/text.h"

namespace plmr::formats {

StoredMatrix parse_any_matrix(const Source& source) {
  std::string decoded;
  std::string plain;
  const std::string_view text =
      plain_punctuation(decode_text(source.content, source.name, decoded), plain);
  if (text.empty()) throw FileError(source.name, "the file is empty");
  if (!is_matrix_market(text)) throw FileError(source.name, "is not a Matrix Market file");
  StoredMatrix stored;
  stored.matrix = parse_matrix_market({source.name, text, "", source.notices});
  return stored;
}

}  // namespace plmr::formats
