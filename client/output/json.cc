#include "client/output/json.h"

#include <nlohmann/json.hpp>
#include <type_traits>

#include "client/output/modal_table.h"
#include "client/output/sweep_table.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

using Json = nlohmann::ordered_json;

// ASCII only, so that no character of a user's text acts on a terminal.
std::string dumped(const Json& value) {
  return value.dump(-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace);
}

std::vector<Json> record_objects(const Listing& listing) {
  std::vector<Json> objects;
  for (const std::vector<Cell>& record : listing.records) {
    Json& object = objects.emplace_back(Json::object());
    for (std::size_t field = 0; field < record.size(); ++field) {
      Json& member = object[listing.fields[field]];
      std::visit(
          [&]<class Value>(const Value& value) {
            if constexpr (!std::is_same_v<Value, std::monostate>) member = value;
          },
          record[field]);
    }
  }
  return objects;
}

// One object a line.
std::string array_text(const std::vector<Json>& objects) {
  std::string text = "[";
  for (const Json& object : objects) {
    text += text.size() == 1 ? "\n  " : ",\n  ";
    text += dumped(object);
  }
  return text + "]";
}

std::string lines_text(const std::vector<Json>& objects) {
  std::string text;
  for (const Json& object : objects) text += dumped(object) + '\n';
  return text;
}

// An object that begins with a long array, and has a line for each other member.
std::string document_text(const std::string& key, const std::vector<Json>& array,
                          const Json& rest) {
  std::string text = "{\"" + key + "\": " + array_text(array);
  for (const auto& member : rest.items()) {
    text += ",\n \"" + member.key() + "\": " + dumped(member.value());
  }
  return text + "}\n";
}

Json eigenpair_json(const Answer& answer, const Eigenpair& pair, const Motions* participation) {
  const Unit unit = answer.unit;
  Json object = {{"index", pair.index},
                 {"value", unit.shown(pair.value)},
                 {"backward_error", pair.backward_error},
                 {"error_estimate", unit.shown_error(pair.value, pair.error_estimate)}};
  if (unit.hertz) object["lambda"] = pair.value;
  if (pair.input_error > 0) object["input_error"] = unit.shown_error(pair.value, pair.input_error);
  if (pair.zero) object["zero"] = true;
  if (pair.uncertified) object["uncertified"] = true;
  if (pair.column) object["column"] = *pair.column;
  if (pair.branch) object["branch"] = *pair.branch;
  if (answer.modal) {
    object["mode"] = pair.index + 1;
    object["rigid"] = pair.zero;
  }
  if (participation != nullptr) {
    object["participation"] = *participation;
    object["effective_mass"] = effective_mass(*participation);
  }
  return object;
}

std::vector<Json> eigenpair_objects(const Answer& answer, std::size_t first = 0) {
  const bool weighed = answer.modal && answer.modal->total_mass;
  std::vector<Json> objects;
  for (std::size_t row = first; row < answer.eigenpairs.size(); ++row) {
    objects.push_back(eigenpair_json(answer, answer.eigenpairs[row],
                                     weighed ? &answer.modal->participation[row] : nullptr));
  }
  return objects;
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
  Json object = {{"complete", certificate.complete},
                 {"expected", certificate.expected},
                 {"found", certificate.found},
                 {"basis", name_of(certificate.basis)},
                 {"evidence", name_of(certificate.evidence)}};
  if (certificate.evidence == Evidence::kProbable) {
    object["failure_probability"] = certificate.failure_probability;
  }
  if (certificate.digits > 0) object["digits"] = certificate.digits;
  object["shortfalls"] = shortfalls;
  object["reasons"] = certificate.reasons;
  object["notes"] = certificate.notes;
  object["statement"] = sentence;
  return object;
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
  if (!answer.parameters.empty()) object["parameters"] = answer.parameters;
  if (answer.modal && answer.modal->total_mass) object["total_mass"] = *answer.modal->total_mass;
  return object;
}

Json point_object(const Answer& point) {
  Json object = {{"parameters", point.parameters}, {"eigenpairs", eigenpair_objects(point)}};
  object.update(summary_object(point, statement(point)));
  return object;
}

Json sweep_summary_object(const Sweep& sweep) {
  Json object = summary_object(sweep.whole, sweep_statement(sweep));
  object.erase("parameters");
  object["swept"] = sweep.swept;
  if (!sweep.engine_orders.empty()) {
    object["critical_speeds"] = record_objects(critical_speed_listing(sweep));
  }
  return object;
}

}  // namespace

std::string listing_json(const Listing& listing) {
  return array_text(record_objects(listing)) + '\n';
}

std::string listing_json_lines(const Listing& listing) {
  return lines_text(record_objects(listing));
}

std::string answer_json(const Answer& answer) {
  return document_text("eigenpairs", eigenpair_objects(answer),
                       summary_object(answer, statement(answer)));
}

std::string eigenpair_json_lines(const Answer& answer, std::size_t first) {
  return lines_text(eigenpair_objects(answer, first));
}

std::string summary_json(const Answer& answer) {
  return dumped(summary_object(answer, statement(answer))) + '\n';
}

std::string sweep_json(const Sweep& sweep) {
  std::vector<Json> points;
  points.reserve(sweep.points.size());
  for (const Answer& point : sweep.points) points.push_back(point_object(point));
  return document_text("points", points, sweep_summary_object(sweep));
}

std::string point_json_lines(std::span<const Answer> points) {
  std::string text;
  for (const Answer& point : points) text += dumped(point_object(point)) + '\n';
  return text;
}

std::string sweep_summary_json(const Sweep& sweep) {
  return dumped(sweep_summary_object(sweep)) + '\n';
}

std::string count_json(const Answer& answer, const Listing& bins) {
  Json object = {{"count", answer.certificate.expected}};
  if (!bins.records.empty()) object["bins"] = record_objects(bins);
  object.update(summary_object(answer, count_statement(answer)));
  object["certificate"].erase("found");
  object["certificate"].erase("shortfalls");
  return dumped(object) + '\n';
}

std::string forecast_json(const Forecast& forecast) {
  const Json object = {{"route", forecast.route},
                       {"bytes", forecast.bytes},
                       {"allowed_bytes", forecast.allowed_bytes},
                       {"factor_flops", forecast.factor_flops},
                       {"factor_entries", forecast.factor_entries},
                       {"factorizations", forecast.factorizations},
                       {"solves", forecast.solves},
                       {"notes", forecast.notes}};
  return dumped(object) + '\n';
}

}  // namespace plmr::client
