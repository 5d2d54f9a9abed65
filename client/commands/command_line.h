#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace CLI {
class App;
class Option;
}  // namespace CLI

// The little of CLI11 that the commands need. Values reach them as text, because CLI11's own
// conversions take "010" for eight and "" for zero.
namespace plmr::client {

class Flag {
 public:
  explicit Flag(CLI::Option* option) : option_(option) {}

  void needs(Flag other) const;
  void excludes(Flag other) const;
  void repeatable() const;
  void or_from_environment(const char* variable) const;

 private:
  CLI::Option* option_;
};

class Command {
 public:
  // Throws std::invalid_argument saying what it wanted, such as "a number".
  using Reader = std::function<void(const std::string&)>;

  static constexpr int kAnyNumber = 1 << 20;

  explicit Command(CLI::App* app) : app_(app) {}

  // `examples` ends its help page.
  Command subcommand(const char* name, const char* description, const char* examples,
                     const std::function<void()>& on_chosen);

  // The heading, in the help, of the flags that follow.
  void group(const char* heading) { group_ = heading; }

  void operands(const char* name, const char* description, int least, int most,
                std::vector<std::string>& target);
  Flag value(const char* name, const char* placeholder, const char* description, const Reader& read,
             int count = 1);
  Flag text(const char* name, const char* placeholder, const char* description,
            std::string& target);
  Flag action(const std::string& name, const std::string& description,
              const std::function<void()>& act);
  Flag toggle(const char* name, const char* description, bool& target);

 private:
  CLI::App* app_;
  const char* group_ = "Options";
};

class CommandLine {
 public:
  CommandLine(const char* description, const char* examples);
  ~CommandLine();

  Command root() { return Command(app_.get()); }

  // Returns false if it has printed the help or the version. Throws BadInput.
  bool parse(int count, const char* const* words);

 private:
  std::unique_ptr<CLI::App> app_;
};

}  // namespace plmr::client
