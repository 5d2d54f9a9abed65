#include <fmt/core.h>

#include "client/commands/commands.h"
#include "client/connection/uploads.h"
#include "client/formats/read.h"
#include "client/formats/write.h"
#include "client/output/console.h"
#include "client/output/output_file.h"
#include "client/output/wording.h"

namespace plmr::client {
namespace {

// The messages of an upload, each after its length in four bytes, lowest first.
void write_upload(const std::vector<std::string>& sources, OutputFile& file) {
  const formats::Problem problem = formats::read_problem(sources);
  for (const std::string& notice : merged_notices(problem.notices)) tell(notice);
  for_each_upload_request(problem, [&](const v1::UploadProblemRequest& request) {
    const std::string message = request.SerializeAsString();
    std::string length;
    for (int shift = 0; shift < 32; shift += 8)
      length += static_cast<char>(message.size() >> shift);
    file.write(length);
    file.write(message);
    return true;
  });
}

void write_copy(const std::string& source, const std::string& name, OutputFile& file) {
  formats::Notices notices;
  std::vector<formats::Dof> dofs;
  const formats::Matrix matrix = formats::read_for_copy(source, dofs, notices);
  for (const std::string& notice : notices) tell(notice);
  if (!dofs.empty() && !name.ends_with(".npz")) {
    tell("the rows are in the order of node and direction; only .npz keeps those labels");
  }
  formats::write_matrix(name, matrix, dofs, [&](std::string_view bytes) { file.write(bytes); });
}

}  // namespace

ExitStatus run_convert(const Arguments& arguments) {
  const std::vector<std::string> sources(arguments.operands.begin(), arguments.operands.end() - 1);
  const std::string& target = arguments.operands.back();
  const bool is_upload = target.ends_with(".upload");
  if (!is_upload && !formats::is_written_format(target)) {
    throw BadInput(fmt::format("{}: the name must end in {}, which chooses the format", target,
                               formats::kWrittenEndings));
  }
  if (!is_upload && sources.size() > 1) {
    throw BadInput(target + " can hold one matrix; convert each into a file of its own");
  }
  OutputFile file(target);
  if (is_upload) {
    write_upload(sources, file);
  } else {
    write_copy(sources[0], target, file);
  }
  file.commit();
  return ExitStatus::kSuccess;
}

}  // namespace plmr::client
