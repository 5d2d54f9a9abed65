// Prints what the readers make of their arguments, as JSON, for the tests written in Python.
//
// usage: dump_problem FILE [FILE] | --mesh FILE | --vectors FILE | --dofs FILE ORDER
//                     | --fixed FILE ORDER [DOFS] | --beside FILE
#include <iostream>
#include <nlohmann/json.hpp>

#include "client/formats/mesh.h"
#include "client/formats/read.h"

namespace plmr::formats {
namespace {

using nlohmann::json;

json to_json(const DofMap& dofs) {
  json rows = json::array();
  for (const Dof& dof : dofs.rows) rows.push_back({dof.node, dof.direction});
  return rows;
}

json to_json(const Mesh& mesh) {
  json out{{"nodes", mesh.nodes},
           {"points", mesh.points},
           {"axes", json::object()},
           {"cells", json::array()}};
  for (const auto& [place, axes] : mesh.axes) out["axes"][std::to_string(mesh.nodes[place])] = axes;
  for (std::size_t cell = 0; cell < mesh.shapes.size(); ++cell) {
    json nodes;
    for (const std::int32_t place : mesh.cell(cell)) nodes.push_back(mesh.nodes[place]);
    out["cells"].push_back({static_cast<int>(mesh.shapes[cell]), nodes});
  }
  return out;
}

json to_json(const Problem& problem) {
  json out{{"name", problem.name},
           {"order", problem.order},
           {"parameters", problem.parameters},
           {"lambda_is", static_cast<int>(problem.lambda_is)},
           {"dofs", to_json(problem.dofs)}};
  if (problem.domain) out["domain"] = {problem.domain->low, problem.domain->high};
  for (const FunctionTable& table : problem.tables) out["tables"][table.name] = {table.x, table.y};
  for (const Term& term : problem.terms) {
    json entry{{"f", term.expression},
               {"label", term.label},
               {"origin", term.origin},
               {"plus_adjoint", term.plus_adjoint}};
    if (const auto& matrix = term.matrix) {
      entry["matrix"] = {{"rows", matrix->rows},         {"columns", matrix->columns},
                         {"real", matrix->real},         {"imaginary", matrix->imaginary},
                         {"mirrored", matrix->mirrored}, {"digits", matrix->printed_digits}};
    }
    out["terms"].push_back(entry);
  }
  return out;
}

json dump(const std::vector<std::string>& words, Notices& notices) {
  const std::string& what = words.at(0);
  if (what == "--mesh") return to_json(read_mesh(words.at(1), notices));
  if (what == "--beside") return {{"path", find_dofs_beside(words.at(1)).value_or("")}};
  if (what == "--vectors") {
    const DenseBlock block = read_dense_block(words.at(1));
    return {{"rows", block.rows}, {"real", block.real}, {"imaginary", block.imaginary}};
  }
  if (what == "--dofs") {
    const DofMap dofs = read_dofs(words.at(1), std::stoll(words.at(2)), notices);
    return {{"dofs", to_json(dofs)}, {"follows_node_axes", dofs.follows_node_axes}};
  }
  if (what == "--fixed") {
    const std::int64_t order = std::stoll(words.at(2));
    const DofMap dofs = words.size() > 3 ? read_dofs(words[3], order, notices) : DofMap{};
    return {{"rows", read_fixed_rows(words[1], order, dofs, notices)}};
  }
  const Problem problem = read_problem(words);
  notices = problem.notices;
  return to_json(problem);
}

}  // namespace
}  // namespace plmr::formats

int main(int argc, char** argv) {
  try {
    plmr::formats::Notices notices;
    nlohmann::json out = plmr::formats::dump({argv + 1, argv + argc}, notices);
    out["notices"] = notices;
    std::cout << out << '\n';
  } catch (const plmr::formats::FileError& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
  return 0;
}
