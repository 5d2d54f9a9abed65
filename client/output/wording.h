#pragma once

#include <string>
#include <vector>

#include "client/output/answer.h"

// An answer in plain words, shared by all the formats. Nothing here is escaped yet.
namespace plmr::client {

// One sentence on what was certified.
std::string statement(const Answer& answer);

// The same for a count, whose number is certificate.expected.
std::string count_statement(const Answer& answer);

// Why the job fell short, and in which stretches; empty if it did what was asked.
std::vector<std::string> complaints(const Answer& answer);

// "order 10,000, real symmetric"
std::string problem_text(const ProblemSummary& problem);

// "9 iterations, 31 solves, 3 factorizations, 20 ms"
std::string work_text(const Statistics& statistics);

// "in [0, 4]", "lowest 10", "5 near 0.2"
std::string question_text(const Question& question, Unit unit);

}  // namespace plmr::client
