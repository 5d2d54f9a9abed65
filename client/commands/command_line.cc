#include "client/commands/command_line.h"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cctype>
#include <numeric>
#include <stdexcept>

#include "client/failure.h"
#include "client/output/console.h"

namespace plmr::client {
namespace {

// Shows a flag with its placeholder alone, where CLI11 would add its arity and relations.
class HelpLayout : public CLI::Formatter {
 public:
  HelpLayout() {
    column_width(32);
    label("SUBCOMMAND", "COMMAND");
  }

  std::string make_option_opts(const CLI::Option* option) const override {
    return option->get_type_size() == 0 ? "" : " " + option->get_type_name();
  }

  std::string make_option_usage(const CLI::Option* option) const override {
    const bool many = option->get_expected_max() == Command::kAnyNumber;
    const std::string name = option->get_name(true) + (many ? "..." : "");
    return option->get_required() ? name : "[" + name + "]";
  }

  std::string make_option_desc(const CLI::Option* option) const override {
    const std::string variable = option->get_envname();
    return option->get_description() + (variable.empty() ? "" : " [" + variable + "]");
  }

  std::string make_group(std::string group, bool is_positional,
                         std::vector<const CLI::Option*> options) const override {
    // All but the first come with a blank line before them already.
    const bool first = is_positional || group == "Options";
    return Formatter::make_group(std::move(group), is_positional, std::move(options))
        .substr(first ? 0 : 1);
  }
};

// The fewest letters to add, drop or change.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t place = 1; place < row.size(); ++place) {
      const std::size_t changed = diagonal + (letter == to[place - 1] ? 0 : 1);
      diagonal = row[place];
      row[place] = std::min({changed, row[place] + 1, row[place - 1] + 1});
    }
  }
  return row.back();
}

// "; did you mean NAME?", if one of the names is much like the word.
std::string suggestion_text(const std::string& word, const std::vector<std::string>& names) {
  constexpr std::size_t kMostSlips = 2;
  const std::size_t letters = word.size() - std::min(word.find_first_not_of('-'), word.size());
  std::string suggestion;
  std::size_t nearest = kMostSlips + 1;
  for (const std::string& name : names) {
    std::size_t slips = edit_distance(word, name);
    if (letters > kMostSlips && (name.starts_with(word) || word.starts_with(name))) {
      slips = std::min(slips, kMostSlips);
    } else if (2 * slips >= letters) {
      continue;
    }
    if (slips >= nearest) continue;
    nearest = slips;
    suggestion = fmt::format("; did you mean {}?", name);
  }
  return suggestion;
}

bool looks_like_flag(const std::string& word) {
  return word.size() > 1 && word[0] == '-' && word != "--" &&
         (word[1] == '-' || std::isalpha(static_cast<unsigned char>(word[1])) != 0);
}

// Names an unknown flag or command, where CLI11 would complain of what follows from it, such as an
// operand too many. Empty if there is none.
std::string unknown_word_text(const CLI::App& command) {
  const std::vector<std::string> words = command.remaining();
  std::vector<std::string> names;
  if (!words.empty() && !words.front().starts_with('-') && command.get_parent() == nullptr &&
      command.get_subcommands().empty()) {
    for (const CLI::App* known : command.get_subcommands({})) names.push_back(known->get_name());
    return fmt::format("unknown command {}{}", words.front(),
                       suggestion_text(words.front(), names));
  }
  const auto word = std::ranges::find_if(words, looks_like_flag);
  if (word == words.end()) return "";
  for (const CLI::Option* option : command.get_options()) {
    for (const std::string& name : option->get_lnames()) names.push_back("--" + name);
  }
  const std::string flag = word->substr(0, word->find('='));
  return fmt::format("unknown flag {}{}", flag, suggestion_text(flag, names));
}

}  // namespace

void Flag::needs(Flag other) const { option_->needs(other.option_); }

void Flag::excludes(Flag other) const { option_->excludes(other.option_); }

void Flag::repeatable() const { option_->multi_option_policy(CLI::MultiOptionPolicy::TakeAll); }

void Flag::or_from_environment(const char* variable) const { option_->envname(variable); }

Command Command::subcommand(const char* name, const char* description, const char* examples,
                            const std::function<void()>& on_chosen) {
  app_->require_subcommand(0, 1);
  return Command(app_->add_subcommand(name, description)
                     ->group("Commands")
                     ->footer(examples)
                     ->preparse_callback([on_chosen](std::size_t) { on_chosen(); }));
}

void Command::operands(const char* name, const char* description, int least, int most,
                       std::vector<std::string>& target) {
  const auto keep = [&target](const CLI::results_t& texts) {
    target = texts;
    return true;
  };
  app_->add_option(name, keep, description)
      ->expected(std::max(least, 1), most)
      ->allow_extra_args()
      ->required(least > 0)
      ->type_name("");
}

Flag Command::value(const char* name, const char* placeholder, const char* description,
                    const Reader& read, int count) {
  const auto read_all = [name, read](const CLI::results_t& texts) {
    for (const std::string& text : texts) {
      try {
        read(text);
      } catch (const std::invalid_argument& wanted) {
        throw BadInput(fmt::format("{} takes {}, not \"{}\"", name, wanted.what(), text));
      }
    }
    return true;
  };
  return Flag(app_->add_option(name, read_all, description)
                  ->type_size(count)
                  ->type_name(placeholder)
                  ->group(group_));
}

Flag Command::text(const char* name, const char* placeholder, const char* description,
                   std::string& target) {
  return value(name, placeholder, description, [&target, placeholder](const std::string& text) {
    // Else a forgotten value would swallow the next flag.
    if (text.empty() || text.starts_with("--")) throw std::invalid_argument(placeholder);
    target = text;
  });
}

Flag Command::action(const std::string& name, const std::string& description,
                     const std::function<void()>& act) {
  return Flag(app_->add_flag_callback(name, act, description)->group(group_));
}

Flag Command::toggle(const char* name, const char* description, bool& target) {
  return action(name, description, [&target] { target = true; });
}

CommandLine::CommandLine(const char* description, const char* examples)
    : app_(std::make_unique<CLI::App>(description, "plmr")) {
  app_->formatter(std::make_shared<HelpLayout>());
  app_->set_version_flag("--version", "plmr " PLMR_VERSION);
  app_->footer(examples);
}

CommandLine::~CommandLine() = default;

bool CommandLine::parse(int count, const char* const* words) {
  try {
    app_->parse(count, words);
    return true;
  } catch (const CLI::CallForHelp&) {
    print_result(app_->help());
  } catch (const CLI::CallForVersion& version) {
    print_result(fmt::format("{}\n", version.what()));
  } catch (const CLI::ParseError& error) {
    const CLI::App* command = app_.get();
    std::string name = "plmr";
    std::string unknown = unknown_word_text(*command);
    while (!command->get_subcommands().empty()) {
      command = command->get_subcommands().front();
      name += ' ' + command->get_name();
      if (unknown.empty()) unknown = unknown_word_text(*command);
    }
    throw BadInput(
        fmt::format("{} (see {} --help)", unknown.empty() ? error.what() : unknown, name));
  }
  return false;
}

}  // namespace plmr::client
