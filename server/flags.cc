#include "server/flags.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "server/base/machine.h"

namespace plmr::server {
namespace {

// The rest is for the program itself, its buffers, and estimates that fall short.
constexpr double kDefaultMemoryFraction = 0.8;

// Sums of a few sizes, and counts times an entry's bytes, must not overflow.
constexpr double kLargestAmount = 1e16;

constexpr const char* kFooter = R"(Sizes take K, M, G or T (powers of 1024), and times s, m, h or d.
SIGHUP reloads the tokens and the certificate.

Examples:
  plmr-server --state-dir /var/lib/plmr
  plmr-server --listen :7400 --tls-cert cert.pem --tls-key key.pem --tokens tokens.txt)";

using Units = std::map<std::string, double>;

Units size_units() {
  Units units = {{"", 1}, {"b", 1}};
  double factor = 1;
  for (const std::string prefix : {"k", "m", "g", "t"}) {
    factor *= 1024;
    for (const char* suffix : {"", "b", "i", "ib"}) units[prefix + suffix] = factor;
  }
  return units;
}

// Such as "1.5G" or "30d". Throws for CLI11 to report.
double read_amount(const std::string& flag, const std::string& text, const Units& units,
                   double least) {
  double number = 0;
  const char* end = text.data() + text.size();
  const auto [rest, error] = std::from_chars(text.data(), end, number);
  const auto unit = units.find(CLI::detail::to_lower(CLI::detail::trim_copy({rest, end})));
  if (error != std::errc() || unit == units.end()) {
    throw CLI::ValidationError(flag, "cannot read \"" + text + "\" as an amount");
  }
  number *= unit->second;
  if (!(number >= least && number <= kLargestAmount)) {
    throw CLI::ValidationError(flag, text + " is out of range");
  }
  return number;
}

void add_count(CLI::App& app, const std::string& flag, std::uint64_t& value, const Units& units,
               const std::string& meaning) {
  app.add_option_function<std::string>(
         flag,
         [&value, flag, units](const std::string& text) {
           value = static_cast<std::uint64_t>(read_amount(flag, text, units, 1));
         },
         meaning)
      ->type_name(units.size() > 1 ? "SIZE" : "N");
}

void add_time(CLI::App& app, const std::string& flag, double& seconds, double least,
              const std::string& meaning) {
  app.add_option_function<std::string>(
         flag,
         [&seconds, flag, least](const std::string& text) {
           const Units units = {{"", 1}, {"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}};
           seconds = read_amount(flag, text, units, least);
         },
         meaning)
      ->type_name("TIME");
}

CLI::Option* add_text(CLI::App& app, const std::string& flag, std::string& value,
                      const std::string& type, const std::string& meaning) {
  return app.add_option(flag, value, meaning)->type_name(type)->capture_default_str();
}

void add_settings(CLI::App& app, Settings& settings) {
  add_text(app, "--listen", settings.listen, "ADDRESS",
           "HOST:PORT, :PORT or unix:PATH; port 0 picks a free one");
  app.add_option("--threads", settings.threads, "Processors that all jobs share (default: all)")
      ->check(CLI::Range(1, 4096));
  add_count(app, "--memory", settings.memory, size_units(),
            "For problems, factorizations and jobs (default: 80% of the machine's or cgroup's)");
  add_text(app, "--state-dir", settings.state_dir, "DIR",
           "Keep uploads and jobs here, and resume them after a restart");
  add_time(app, "--keep", settings.keep_seconds, 0,
           "Delete finished jobs and unused uploads after this long; 0 is never (default: 30d)");
  add_time(app, "--upload-timeout", settings.upload_idle_seconds, 0.1,
           "Drop an upload that sends nothing for this long (default: 60s)");
  add_time(app, "--drain-time", settings.drain_seconds, 0,
           "How long running jobs and calls may go on after SIGTERM (default: 5s)");

  CLI::Option* certificate =
      add_text(app, "--tls-cert", settings.tls_certificate, "FILE", "Certificate chain, as PEM");
  CLI::Option* key = add_text(app, "--tls-key", settings.tls_key, "FILE", "Its private key");
  certificate->needs(key);
  key->needs(certificate);
  add_text(app, "--tokens", settings.tokens, "FILE",
           "Bearer tokens: NAME TOKEN [administrator] on each line");
  app.add_flag("--insecure", settings.insecure,
               "Listen beyond this machine without TLS or without tokens");

  add_text(app, "--metrics-listen", settings.metrics_listen, "ADDRESS",
           "Serve Prometheus metrics at http://ADDRESS/metrics");
  add_text(app, "--log-level", settings.log_level, "", "The least that is logged")
      ->check(CLI::IsMember({"debug", "info", "warning", "error"}));
  add_text(app, "--log-format", settings.log_format, "", "Of the lines on standard error")
      ->check(CLI::IsMember({"text", "json"}));
  for (const LimitFlag& limit : kLimitFlags) {
    std::uint64_t& value = settings.limits.*limit.value;
    add_count(app, std::string("--") + limit.name, value,
              limit.value == &Limits::disk ? size_units() : Units{{"", 1}},
              std::string(limit.meaning) + " (default: " + std::to_string(value) + ")");
  }
}

// These describe the machine, so a private server takes them from the environment too.
void add_site(CLI::App& app, Settings& settings) {
  add_text(app, "--scratch-dir", settings.scratch_dir, "DIR",
           "For factors kept on disk (default: the state folder, $TMPDIR or /var/tmp)")
      ->check(CLI::ExistingDirectory.description(""));
  add_text(app, "--mpi-launcher", settings.mpi_launcher, "WORDS",
           "Offer MPI, started by a command such as 'mpiexec -n {ranks}'");
  add_text(app, "--mpi-helper", settings.mpi_helper, "FILE",
           "The program that the ranks run (default: plmr-mumps)");
}

void name_environment_variables(CLI::App& app) {
  for (CLI::Option* option : app.get_options()) {
    if (option == app.get_help_ptr()) continue;
    std::string name = "PLMR_SERVER_" + option->get_lnames().front();
    std::ranges::transform(name, name.begin(), [](unsigned char letter) {
      return static_cast<char>(letter == '-' ? '_' : std::toupper(letter));
    });
    option->envname(name);
  }
}

}  // namespace

Invocation read_flags(int argc, char** argv) {
  Invocation invocation;
  Settings& settings = invocation.settings;
  settings.threads = 0;
  // What was meant for a shared server must not reach the one that a client starts for itself.
  const bool is_private = std::ranges::any_of(
      std::span(argv, argc), [](std::string_view word) { return word == "--private"; });
  if (is_private) settings.log_level = "error";

  CLI::App app("The plmr eigensolver's gRPC server.", "plmr-server");
  app.option_defaults()->take_last();
  app.footer(kFooter);
  add_site(app, settings);
  name_environment_variables(app);
  add_settings(app, settings);
  if (!is_private) name_environment_variables(app);
  app.add_flag("--check-health", invocation.check_health,
               "Exit with 0 if the server with these settings is serving, and otherwise with 1");
  app.add_flag("--private", settings.is_private,
               "Serve one client, on a socket of its own, until standard input ends")
      ->excludes("--listen", "--state-dir", "--tls-cert", "--tokens", "--check-health");
  app.set_version_flag("--version", "plmr-server " PLMR_SERVER_VERSION);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    invocation.exit_status = app.exit(error) == 0 ? 0 : 2;
  }

  if (settings.threads == 0) settings.threads = usable_processors();
  if (settings.memory == 0) {
    settings.memory =
        static_cast<std::uint64_t>(kDefaultMemoryFraction * static_cast<double>(usable_memory()));
  }
  return invocation;
}

}  // namespace plmr::server
