// The calls of Service that send in chunks.
#include <fmt/core.h>
#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/io/zero_copy_stream_impl_lite.h>
#include <openssl/evp.h>

#include <algorithm>
#include <array>
#include <span>

#include "client/connection/channel.h"
#include "client/connection/service.h"
#include "client/connection/uploads.h"
#include "client/failure.h"
#include "client/output/bytes.h"
#include "client/output/text.h"

namespace plmr::client {
namespace {

// A quarter of a megabyte or so: a chunk stays in the cache while it is copied.
constexpr std::size_t kChunkEntries = 1 << 14;

template <class Numbers>
void assign_chunk(std::string* bytes, const Numbers& numbers, std::size_t first) {
  const auto rest = std::span(numbers).subspan(std::min(first, numbers.size()));
  bytes->assign(bytes_of(rest.first(std::min(kChunkEntries, rest.size()))));
}

v1::MatrixHeader matrix_header(const formats::Matrix& matrix, const std::string& label) {
  v1::MatrixHeader header;
  header.set_order(matrix.order);
  header.set_entries(std::ssize(matrix.real));
  header.set_is_complex(!matrix.imaginary.empty());
  header.set_mirrored(matrix.mirrored);
  header.set_printed_digits(matrix.printed_digits);
  header.set_label(valid_utf8(label));
  return header;
}

v1::ProblemHeader problem_header(const formats::Problem& problem) {
  v1::ProblemHeader header;
  header.set_name(valid_utf8(problem.name));
  if (problem.domain) {
    header.mutable_domain()->set_low(problem.domain->low);
    header.mutable_domain()->set_high(problem.domain->high);
  }
  for (const formats::Term& term : problem.terms) {
    v1::Term& sent = *header.add_terms();
    sent.set_function(valid_utf8(term.expression));
    sent.set_label(valid_utf8(term.origin));
    sent.set_plus_adjoint(term.plus_adjoint);
    if (term.matrix) {
      *sent.mutable_matrix() = matrix_header(*term.matrix, term.label);
    } else {
      sent.set_identity(true);
    }
  }
  for (const auto& [name, value] : problem.parameters) {
    (*header.mutable_parameters())[valid_utf8(name)] = value;
  }
  for (const formats::FunctionTable& table : problem.tables) {
    v1::Table& sent = *header.add_tables();
    sent.set_name(valid_utf8(table.name));
    sent.mutable_x()->Add(table.x.begin(), table.x.end());
    sent.mutable_y()->Add(table.y.begin(), table.y.end());
  }
  if (problem.lambda_is != formats::LambdaIs::kUnstated) {
    header.set_lambda_is(problem.lambda_is == formats::LambdaIs::kOmega ? kOmega : kOmegaSquared);
  }
  return header;
}

// What the header holds that a server of release 0.1 would ignore; null if nothing.
const char* novelty_of(const v1::ProblemHeader& header) {
  if (header.fixed_rows() > 0) return "--fixed";
  if (!header.parameters().empty()) return "parameters";
  if (!header.tables().empty()) return "tables";
  const bool adjoint = std::any_of(header.terms().begin(), header.terms().end(),
                                   [](const v1::Term& term) { return term.plus_adjoint(); });
  return adjoint ? "plus_adjoint" : nullptr;
}

// The same bytes for the same header, whatever the order of its map.
std::string canonical_bytes(const v1::ProblemHeader& header) {
  std::string bytes;
  {
    google::protobuf::io::StringOutputStream sink(&bytes);
    google::protobuf::io::CodedOutputStream stream(&sink);
    stream.SetSerializationDeterministic(true);
    if (!header.SerializeToCodedStream(&stream)) throw CouldNotRun("the header is too large");
  }
  return bytes;
}

// A SHA-256 of all that an upload sends. The header gives the arrays' lengths.
std::string content_id(const v1::ProblemHeader& header, const formats::Problem& problem,
                       std::span<const std::int32_t> fixed_rows) {
  const std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> hash(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  bool sound = hash && EVP_DigestInit_ex(hash.get(), EVP_sha256(), nullptr) == 1;
  const auto add = [&](std::string_view bytes) {
    sound = sound && EVP_DigestUpdate(hash.get(), bytes.data(), bytes.size()) == 1;
  };
  add(canonical_bytes(header));
  add(bytes_of(fixed_rows));
  for (const formats::Term& term : problem.terms) {
    if (!term.matrix) continue;
    add(bytes_of(term.matrix->rows));
    add(bytes_of(term.matrix->columns));
    add(bytes_of(term.matrix->real));
    add(bytes_of(term.matrix->imaginary));
  }
  std::array<unsigned char, 32> digest{};
  if (!sound || EVP_DigestFinal_ex(hash.get(), digest.data(), nullptr) != 1) {
    throw CouldNotRun("OpenSSL cannot compute a SHA-256");
  }
  std::string id = "sha256-";
  for (const unsigned char byte : digest) id += fmt::format("{:02x}", byte);
  return id;
}

// Returns false once the server has stopped listening; the call's status says why.
template <class Request, class Write>
bool send_matrix(const Write& write, const formats::Matrix& matrix, int term) {
  Request request;
  v1::MatrixChunk& chunk = *request.mutable_chunk();
  chunk.set_term(term);
  for (std::size_t first = 0; first < matrix.real.size(); first += kChunkEntries) {
    assign_chunk(chunk.mutable_rows(), matrix.rows, first);
    assign_chunk(chunk.mutable_columns(), matrix.columns, first);
    assign_chunk(chunk.mutable_real(), matrix.real, first);
    assign_chunk(chunk.mutable_imaginary(), matrix.imaginary, first);
    if (!write(request)) return false;
  }
  return true;
}

template <class Write>
bool send_terms(const Write& write, const formats::Problem& problem) {
  for (int term = 0; term < std::ssize(problem.terms); ++term) {
    const std::optional<formats::Matrix>& matrix = problem.terms[term].matrix;
    if (matrix && !send_matrix<v1::UploadProblemRequest>(write, *matrix, term)) return false;
  }
  return true;
}

void send_vectors(grpc::ClientWriter<v1::UploadVectorsRequest>& writer,
                  const formats::DenseBlock& vectors) {
  v1::UploadVectorsRequest request;
  std::vector<double> doubles;
  for (std::size_t first = 0; first < vectors.real.size(); first += kChunkEntries) {
    doubles.clear();
    const std::size_t end = std::min(first + kChunkEntries, vectors.real.size());
    for (std::size_t entry = first; entry < end; ++entry) {
      doubles.push_back(vectors.real[entry]);
      if (!vectors.imaginary.empty()) doubles.push_back(vectors.imaginary[entry]);
    }
    request.mutable_data()->assign(bytes_of(doubles));
    if (!writer.Write(request)) return;
  }
}

// Sends the header, then whatever `send_body` writes.
template <class Request, class Response, class Header, class SendBody>
Response upload(Channel& channel,
                std::unique_ptr<grpc::ClientWriter<Request>> (Channel::Stub::*method)(
                    grpc::ClientContext*, Response*),
                const Header& header, const SendBody& send_body) {
  Request opening;
  *opening.mutable_header() = header;
  Response response;
  channel.call([&](Channel::Stub& stub, grpc::ClientContext& context) {
    const auto writer = (stub.*method)(&context, &response);
    if (writer->Write(opening)) send_body(*writer);
    writer->WritesDone();
    return writer->Finish();
  });
  return response;
}

}  // namespace

void for_each_upload_request(const formats::Problem& problem,
                             const std::function<bool(const v1::UploadProblemRequest&)>& take) {
  v1::UploadProblemRequest opening;
  *opening.mutable_header() = problem_header(problem);
  if (take(opening)) send_terms(take, problem);
}

v1::Problem Service::upload_problem(const formats::Problem& problem,
                                    std::span<const std::int32_t> fixed_rows, bool reuse) {
  v1::ProblemHeader header = problem_header(problem);
  header.set_fixed_rows(std::ssize(fixed_rows));
  if (const char* novelty = novelty_of(header)) require_current_protocol(novelty);
  header.set_request_id(reuse ? content_id(header, problem, fixed_rows) : new_request_id());
  return upload(*channel_, &Channel::Stub::UploadProblem, header, [&](auto& writer) {
    if (!send_terms([&](const auto& request) { return writer.Write(request); }, problem)) return;
    v1::UploadProblemRequest request;
    for (std::size_t first = 0; first < fixed_rows.size(); first += kChunkEntries) {
      assign_chunk(request.mutable_fixed_rows(), fixed_rows, first);
      if (!writer.Write(request)) return;
    }
  });
}

v1::VectorSet Service::upload_vectors(const formats::DenseBlock& vectors,
                                      const std::string& label) {
  v1::VectorSetHeader header;
  header.set_order(vectors.rows);
  header.set_count(vectors.columns);
  header.set_is_complex(!vectors.imaginary.empty());
  header.set_label(valid_utf8(label));
  return upload(*channel_, &Channel::Stub::UploadVectors, header,
                [&](auto& writer) { send_vectors(writer, vectors); });
}

v1::Preconditioner Service::create_preconditioner(v1::PreconditionerHeader header,
                                                  const formats::Matrix* approximation,
                                                  const std::string& label) {
  if (approximation != nullptr) {
    *header.mutable_approximation() = matrix_header(*approximation, label);
  }
  return upload(*channel_, &Channel::Stub::CreatePreconditioner, header, [&](auto& writer) {
    if (approximation == nullptr) return;
    send_matrix<v1::CreatePreconditionerRequest>(
        [&](const auto& request) { return writer.Write(request); }, *approximation, 0);
  });
}

}  // namespace plmr::client
