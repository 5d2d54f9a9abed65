#include <fmt/core.h>

#include <algorithm>

#include "client/commands/commands.h"
#include "client/gallery/gallery.h"
#include "client/output/console.h"
#include "client/output/listing.h"
#include "client/output/text.h"

namespace plmr::client {

ExitStatus run_example(const Arguments& arguments) {
  if (arguments.operands.empty()) {
    Listing listing{{"name", "size", "size_is", "description"}, {}};
    for (const Example& example : examples()) {
      listing.records.push_back({std::string(example.name), std::int64_t{example.paper_size},
                                 std::string(example.size_meaning),
                                 std::string(example.description)});
    }
    print_result(format_listing(listing, arguments.format));
    return ExitStatus::kSuccess;
  }
  const Example& example = find_example(arguments.operands.front());
  const formats::Problem problem = make_example(example, arguments.size);
  // The folder is the second operand, or else is named after the example.
  const std::string path = write_example(problem, example.description, arguments.operands.back());
  print_result(printable(path) + '\n');
  tell(fmt::format("wrote {}, of order {}; try: plmr solve {} --lowest {}", example.name,
                   grouped(problem.order), path, std::min<std::int64_t>(problem.order, 10)));
  return ExitStatus::kSuccess;
}

}  // namespace plmr::client
