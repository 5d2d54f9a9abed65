#include <fmt/core.h>

#include <algorithm>

#include "client/formats/columns.h"
#include "client/formats/problem_file.h"

namespace plmr::formats {

FunctionTable parse_function_table(const Source& source) {
  FunctionTable table;
  Columns columns(source);
  NumberReader numbers(source.name);
  std::vector<double>& x = table.x;
  const std::size_t first = columns.column({"lambda", "x", "omega", "frequency"}) == 1 ? 1 : 0;
  while (columns.next()) {
    const Fields& fields = columns.fields();
    if (fields.size() != 2) {
      columns.fail("expected an argument and a value, found " + excerpt(trim(columns.row())));
    }
    const double argument = numbers.real(fields[first], columns.line());
    if (!x.empty() &&
        (argument == x.back() || (x.size() > 1 && (argument > x.back()) != (x[1] > x[0])))) {
      columns.fail(fmt::format("{} follows {}; the arguments must be in order, without repeats",
                               argument, x.back()));
    }
    x.push_back(argument);
    table.y.push_back(numbers.real(fields[1 - first], columns.line()));
  }
  if (x.size() < 2) throw FileError(source.name, "a table needs at least two rows of numbers");
  numbers.check_decimal_marks(columns.separator(), source.notices);
  if (x[0] > x[1]) {
    std::ranges::reverse(x);
    std::ranges::reverse(table.y);
  }
  return table;
}

}  // namespace plmr::formats
