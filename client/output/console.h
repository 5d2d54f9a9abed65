#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// Results go to standard output; messages and one self-erasing line of progress to standard error.
namespace plmr::client {

// Throws CouldNotRun if the text cannot be written.
void print_result(std::string_view text);

// Prints "plmr: MESSAGE" as one harmless line.
void tell(std::string_view message);

// Whether results and messages appear on the same screen.
bool results_on_terminal();

// Lets show_status() draw, if standard error is a terminal that can erase a line.
void enable_status();

// Replaces the line of progress; empty text erases it.
void show_status(std::string_view text);

struct Progress {
  std::int64_t found = 0;
  std::optional<std::int64_t> expected;
  double seconds = 0;           // spent running
  double planning_seconds = 0;  // the part of that before the search began
  std::string_view stage = {};  // such as "factoring"; empty if not known
  double stage_fraction = 0;    // zero if not known
};

// "[#####-----] 120/400  3.1 s, about 7 s left, iterating", with the bar sized to fit `columns`.
std::string progress_line(const Progress& progress, int columns);

int terminal_columns();

}  // namespace plmr::client
