#pragma once

#include <map>
#include <string>
#include <vector>

#include "client/output/answer.h"
#include "client/output/sweep.h"

// An answer in plain words, shared by all the formats. Nothing here is escaped yet.
namespace plmr::client {

// One sentence on what was certified.
std::string statement(const Answer& answer);

std::string sweep_statement(const Sweep& sweep);

// The same for a count, whose number is certificate.expected.
std::string count_statement(const Answer& answer);

// Why the job fell short, and in which stretches; empty if it did what was asked.
std::vector<std::string> complaints(const Answer& answer);

// Joins the readers' notices that differ only in the "FILE: " that they begin with.
std::vector<std::string> merged_notices(const std::vector<std::string>& notices);

// "order 10,000, real symmetric"
std::string problem_text(const ProblemSummary& problem);

// "k = 0.5, spin = 100"
std::string parameters_text(const std::map<std::string, double>& parameters);

// "9 iterations, 31 solves, 3 factorizations, 20 ms"
std::string work_text(const Statistics& statistics);

// "in [0, 4]", "lowest 10", "5 near 0.2"
std::string question_text(const Question& question, Unit unit);

}  // namespace plmr::client
