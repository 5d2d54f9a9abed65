#include "client/output/json.h"

#include <nlohmann/json.hpp>
#include <type_traits>

#include "client/output/print.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

using Json = nlohmann::ordered_json;

// ASCII only, so that no character of a user's text acts on a terminal.
std::string dumped(const Json& value) {
  return value.dump(-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace);
}

std::string record_json(const Listing& listing, const std::vector<Cell>& record) {
  Json object = Json::object();
  for (std::size_t field = 0; field < record.size(); ++field) {
    Json& member = object[listing.fields[field]];
    std::visit(
        [&]<class Value>(const Value& value) {
          if constexpr (!std::is_same_v<Value, std::monostate>) member = value;
        },
        record[field]);
  }
  return dumped(object);
}

// One record a line.
std::string array_json(const Listing& listing) {
  std::string text = "[";
  for (const std::vector<Cell>& record : listing.records) {
    text += text.size() == 1 ? "\n  " : ",\n  ";
    text += record_json(listing, record);
  }
  return text + "]";
}

Json certificate_json(const Answer& answer, const std::string& sentence) {
  const Certificate& certificate = answer.certificate;
  Json shortfalls = Json::array();
  for (const Shortfall& shortfall : certificate.shortfalls) {
    shortfalls.push_back({{"low", answer.unit.shown(shortfall.interval.low)},
                          {"high", answer.unit.shown(shortfall.interval.high)},
                          {"expected", shortfall.expected},
                          {"found", shortfall.found}});
  }
  return {{"complete", certificate.complete}, {"expected", certificate.expected},
          {"found", certificate.found},       {"basis", name_of(certificate.basis)},
          {"shortfalls", shortfalls},         {"reasons", certificate.reasons},
          {"notes", certificate.notes},       {"statement", sentence}};
}

Json statistics_json(const Statistics& statistics) {
  Json object = {{"iterations", statistics.iterations},
                 {"preconditioner_applications", statistics.preconditioner_applications},
                 {"factorizations", statistics.factorizations},
                 {"incomplete_factorizations", statistics.incomplete_factorizations},
                 {"repairs", statistics.repairs},
                 {"seconds", statistics.seconds}};
  for (const Timing& part : statistics.parts) object[part.key] = part.seconds;
  if (statistics.threads > 0) object["threads"] = statistics.threads;
  return object;
}

Json summary_object(const Answer& answer, const std::string& sentence) {
  Json object = {{"certificate", certificate_json(answer, sentence)},
                 {"stats", statistics_json(answer.statistics)},
                 {"verdict", name_of(answer.verdict)},
                 {"problem",
                  {{"name", answer.problem.name},
                   {"order", answer.problem.order},
                   {"complex", answer.problem.is_complex}}}};
  if (!answer.problem.id.empty()) object["problem"]["id"] = answer.problem.id;
  if (!answer.job_id.empty()) object["job"] = answer.job_id;
  if (answer.unit.hertz) object["unit"] = "Hz";
  return object;
}

}  // namespace

std::string listing_json(const Listing& listing) { return array_json(listing) + '\n'; }

std::string listing_json_lines(const Listing& listing) {
  std::string text;
  for (const std::vector<Cell>& record : listing.records) {
    text += record_json(listing, record) + '\n';
  }
  return text;
}

std::string answer_json(const Answer& answer) {
  std::string text =
      "{\"eigenpairs\": " + array_json(eigenpair_listing(answer.eigenpairs, answer.unit));
  const Json summary = summary_object(answer, statement(answer));
  for (const auto& member : summary.items()) {
    text += ",\n \"" + member.key() + "\": " + dumped(member.value());
  }
  return text + "}\n";
}

std::string summary_json(const Answer& answer) {
  return dumped(summary_object(answer, statement(answer))) + '\n';
}

std::string count_json(const Answer& answer) {
  Json object = {{"count", answer.certificate.expected}};
  object.update(summary_object(answer, count_statement(answer)));
  object["certificate"].erase("found");
  object["certificate"].erase("shortfalls");
  return dumped(object) + '\n';
}

}  // namespace plmr::client
