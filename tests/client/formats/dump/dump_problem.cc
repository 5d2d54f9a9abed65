// Prints what the readers make of their arguments, as JSON, for the tests written in Python.
#include <iostream>
#include <nlohmann/json.hpp>

#include "client/formats/read.h"

int main(int argc, char** argv) {
  try {
    const plmr::formats::Problem problem = plmr::formats::read_problem({argv + 1, argv + argc});
    nlohmann::json out{
        {"name", problem.name}, {"order", problem.order}, {"notices", problem.notices}};
    if (problem.domain) out["domain"] = {problem.domain->low, problem.domain->high};
    for (const plmr::formats::Term& term : problem.terms) {
      nlohmann::json entry{{"f", term.expression}, {"label", term.label}, {"origin", term.origin}};
      if (const auto& matrix = term.matrix) {
        entry["matrix"] = {{"rows", matrix->rows},         {"columns", matrix->columns},
                           {"real", matrix->real},         {"imaginary", matrix->imaginary},
                           {"mirrored", matrix->mirrored}, {"digits", matrix->printed_digits}};
      }
      out["terms"].push_back(entry);
    }
    std::cout << out << '\n';
  } catch (const plmr::formats::FileError& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
  return 0;
}
