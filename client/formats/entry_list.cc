#include "client/formats/entry_list.h"

#include <fmt/core.h>

namespace plmr::formats {

void read_entry_list(Lines lines, std::int64_t count, int base, Matrix& matrix,
                     const Source& source) {
  NumberReader numbers(source.name);
  Fields fields;
  std::int64_t found = 0;
  for (std::string_view line; next_content(lines, line); ++found) {
    const std::int64_t number = lines.number();
    split_fields(line, Separator::kBlanks, fields);
    if (fields.size() != 3 && fields.size() != 4) {
      throw FileError(source.name, number,
                      "expected two indices and a value, found " + excerpt(trim(line)));
    }
    const auto index = [&](std::string_view field) {
      const std::int64_t place = numbers.whole(field, number) - base;
      if (place >= 0 && place < matrix.order) return place;
      throw FileError(source.name, number,
                      fmt::format("the index {} is outside {} to {}", place + base, base,
                                  matrix.order - 1 + base));
    };
    const std::complex<double> value =
        fields.size() == 3
            ? numbers.real_or_pair(fields[2], number)
            : std::complex(numbers.real(fields[2], number), numbers.real(fields[3], number));
    add_entry(matrix, index(fields[0]), index(fields[1]), value);
  }
  if (found != count) {
    throw FileError(source.name, lines.number(),
                    fmt::format("{}there are {} entries, but {} are declared",
                                found < count ? "the file is cut short: " : "", found, count));
  }
  numbers.check_decimal_marks(Separator::kBlanks, source.notices);
  matrix.printed_digits = numbers.printed_digits();
}

}  // namespace plmr::formats
