#include "client/output/console.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <system_error>

#include "client/failure.h"
#include "client/output/text.h"

namespace plmr::client {
namespace {

struct StatusLine {
  bool enabled = false;
  std::string text;
};

StatusLine& status_line() {
  static StatusLine line;
  return line;
}

void write_to_standard_error(const std::string& text) {
  // There is nowhere to report that this failed.
  static_cast<void>(std::fwrite(text.data(), 1, text.size(), stderr));
}

}  // namespace

void print_result(std::string_view text) {
  show_status("");
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw CouldNotRun("cannot write to standard output: " + std::generic_category().message(errno));
  }
}

void tell(std::string_view message) {
  show_status("");
  write_to_standard_error(fmt::format("plmr: {}\n", printable(message)));
}

bool results_on_terminal() { return isatty(STDOUT_FILENO) == 1 && isatty(STDERR_FILENO) == 1; }

void enable_status() {
  const char* terminal = std::getenv("TERM");
  status_line().enabled =
      isatty(STDERR_FILENO) == 1 && (terminal == nullptr || std::string_view(terminal) != "dumb");
}

void show_status(std::string_view text) {
  StatusLine& line = status_line();
  if (!line.enabled || line.text == text) return;
  line.text = text;
  // A line that wraps could not be erased.
  write_to_standard_error(fmt::format("\r{}\x1b[K", text.substr(0, terminal_columns() - 1)));
}

int terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string progress_line(const Progress& progress, int columns) {
  const std::string elapsed = duration_text(progress.seconds);
  std::string stage(progress.stage);
  if (!stage.empty() && progress.stage_fraction > 0) {
    stage += fmt::format(" {:.0f}%", 100 * std::min(progress.stage_fraction, 1.0));
  }
  const auto with_stage = [&](const std::string& line) {
    const std::string longer = line + ", " + stage;
    return !stage.empty() && std::ssize(longer) < columns ? longer : line;
  };
  const std::int64_t expected = progress.expected.value_or(0);
  if (expected <= 0) {
    if (progress.found == 0 && !stage.empty()) return fmt::format("{}  {}", stage, elapsed);
    return with_stage(fmt::format("{} found  {}", grouped(progress.found), elapsed));
  }

  const double done =
      std::min(1.0, static_cast<double>(progress.found) / static_cast<double>(expected));
  const std::string total = grouped(expected);
  std::string figures =
      fmt::format("{:>{}}/{}  {}", grouped(progress.found), total.size(), total, elapsed);
  if (done > 0 && done < 1) {
    const double left = (progress.seconds - progress.planning_seconds) * (1 - done) / done;
    const double rounded = std::max(1.0, std::ceil(left));
    figures += fmt::format(", about {} left", rounded < 60 ? fmt::format("{:.0f} s", rounded)
                                                           : duration_text(rounded));
  }
  // The room for the figures is fixed, so that the bar keeps its length as they change.
  constexpr int kFigureColumns = 54;
  constexpr int kShortestBar = 5;
  constexpr int kLongestBar = 40;
  const int length = std::min(columns - kFigureColumns, kLongestBar);
  if (length < kShortestBar) return with_stage(figures);
  const std::string filled(static_cast<std::size_t>(done * length), '#');
  return with_stage(fmt::format("[{:-<{}}] {}", filled, length, figures));
}

}  // namespace plmr::client
