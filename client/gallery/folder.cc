#include <fmt/core.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <system_error>

#include "client/failure.h"
#include "client/formats/write.h"
#include "client/gallery/gallery.h"

namespace plmr::client {
namespace {

// Near the top of every file of an example.
constexpr std::string_view kSignature = "Written by plmr example.";

void refuse_to_overwrite(const std::filesystem::path& path) {
  if (!std::filesystem::exists(path)) return;
  std::string head(128, '\0');
  std::ifstream(path).read(head.data(), std::ssize(head));
  if (head.find(kSignature) == std::string::npos) {
    throw BadInput(path.string() + " exists and is not part of an example; name another folder");
  }
}

}  // namespace

std::string write_example(const formats::Problem& problem, std::string_view description,
                          const std::string& folder) {
  const std::filesystem::path root(folder);
  std::error_code error;
  std::filesystem::create_directories(root, error);
  if (error) throw BadInput(fmt::format("cannot make the folder {}: {}", folder, error.message()));

  const std::filesystem::path problem_file = root / "problem.toml";
  refuse_to_overwrite(problem_file);
  for (const formats::Term& term : problem.terms) {
    if (term.matrix) refuse_to_overwrite(root / term.label);
  }

  std::string text =
      fmt::format("# {0}\n# {1}: {2}\nname = \"{1}\"\n", kSignature, problem.name, description);
  if (problem.domain) {
    text += fmt::format("domain = [{}, {}]\n", problem.domain->low, problem.domain->high);
  }
  for (const formats::Term& term : problem.terms) {
    if (term.matrix) {
      formats::write_matrix_market(root / term.label, *term.matrix, std::string(kSignature));
    }
    text += fmt::format("\n[[term]]\nmatrix = \"{}\"\nf = \"{}\"\n", term.label, term.expression);
  }
  if (!(std::ofstream(problem_file) << text << std::flush)) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot write " + problem_file.string());
  }
  return problem_file;
}

}  // namespace plmr::client
