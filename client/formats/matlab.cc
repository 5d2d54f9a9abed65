#include <matio.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <memory>
#include <mutex>
#include <system_error>

#include "client/formats/compressed_lines.h"
#include "client/formats/parsers.h"
#include "client/formats/shared_library.h"
#include "client/formats/text.h"

namespace plmr::formats {
namespace {

constexpr std::size_t kMatHeaderSize = 128;

// matio carries on after most faults, and tells of them only through its log.
thread_local bool matio_failed = false;

struct Matio : SharedLibrary {
  Matio() : SharedLibrary(PLMR_MATIO_SONAME, "reading MATLAB files") {
    // The message is const only in later versions.
    Mat_LogInitFunc("plmr", [](int level, auto* /*message*/) {
      if (level <= MATIO_LOG_LEVEL_CRITICAL) matio_failed = true;
    });
  }

  PLMR_IMPORT(Mat_LogInitFunc);
  PLMR_IMPORT(Mat_Open);
  PLMR_IMPORT(Mat_Close);
  PLMR_IMPORT(Mat_Rewind);
  PLMR_IMPORT(Mat_VarReadNextInfo);
  PLMR_IMPORT(Mat_VarRead);
  PLMR_IMPORT(Mat_VarFree);
  PLMR_IMPORT(Mat_VarGetNumberOfFields);
  PLMR_IMPORT(Mat_VarGetStructFieldnames);
  PLMR_IMPORT(Mat_VarGetStructFieldByIndex);
  PLMR_IMPORT(Mat_VarGetCell);
  PLMR_IMPORT(Mat_SizeOf);
};

const Matio& matio() {
  static const Matio library;
  return library;
}

using Variable = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

std::uint32_t word_at(std::string_view bytes, std::size_t offset, std::endian order) {
  return PackedNumbers{bytes.substr(offset, 4), PackedNumbers::Kind::kUnsigned, 4, order}.whole(0);
}

bool has_level5_header(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.size() < kMatHeaderSize) return false;
  const std::string_view version = bytes.substr(kMatHeaderSize - 4, 4);
  return version == "\0\1IM"sv || version == "\1\0MI"sv || version == "\0\2IM"sv;
}

// Level 4 has no magic number: a type below 53, sizes, a flag and a name that ends in NUL.
bool has_level4_header(std::string_view bytes) {
  constexpr std::size_t kSize = 20;
  if (bytes.size() < kSize) return false;
  const auto word = [&](std::size_t i) { return word_at(bytes, 4 * i, std::endian::little); };
  return word(0) <= 52 && word(0) % 10 <= 2 && word(3) <= 1 && word(4) >= 2 && word(4) <= 64 &&
         bytes.size() >= kSize + word(4) && bytes[kSize + word(4) - 1] == '\0';
}

// Before version 7.3, variables follow one another, each behind its length.
bool is_cut_short(std::string_view bytes) {
  if (has_level4_header(bytes)) return false;
  if (!has_level5_header(bytes)) return true;
  if (bytes[kMatHeaderSize - 3] == 2) return false;  // HDF5 checks its own length
  const auto order = bytes[kMatHeaderSize - 1] == 'M' ? std::endian::little : std::endian::big;
  std::size_t offset = kMatHeaderSize;
  while (offset + 8 <= bytes.size()) offset += std::size_t{8} + word_at(bytes, offset + 4, order);
  return offset != bytes.size();
}

// matio opens files by name, so what came out of an archive or a pipe needs a temporary file.
class NamedFile {
 public:
  explicit NamedFile(const Source& source) : path_(source.name), temporary_(!source.is_plain_file) {
    if (!temporary_) return;
    path_ = std::filesystem::temp_directory_path() / "plmr-XXXXXX";
    const int descriptor = mkstemp(path_.data());
    if (descriptor >= 0) {
      close(descriptor);
      if (std::ofstream(path_, std::ios::binary) << source.content << std::flush) return;
    }
    const int cause = errno;
    if (descriptor >= 0) unlink(path_.c_str());
    throw std::system_error(cause, std::generic_category(), "cannot write " + path_);
  }
  NamedFile(const NamedFile&) = delete;
  NamedFile& operator=(const NamedFile&) = delete;
  ~NamedFile() {
    if (temporary_) unlink(path_.c_str());
  }

  const char* path() const { return path_.c_str(); }

 private:
  std::string path_;
  bool temporary_;
};

using NamedMatrices = std::vector<std::pair<std::string, const matvar_t*>>;

// Gathers the numeric variables, also those inside structures ("S.K") and cells ("C{2}").
void gather_matrices(matvar_t* variable, const std::string& name, NamedMatrices& found) {
  if (variable == nullptr || variable->rank != 2 || variable->dims == nullptr) return;
  const std::size_t count = variable->dims[0] * variable->dims[1];
  if (variable->class_type >= MAT_C_SPARSE && variable->class_type <= MAT_C_UINT64) {
    found.emplace_back(name, variable);
  } else if (variable->data == nullptr) {
    return;
  } else if (variable->class_type == MAT_C_STRUCT && count == 1) {
    char* const* fields = matio().Mat_VarGetStructFieldnames(variable);
    for (unsigned i = 0; fields != nullptr && i < matio().Mat_VarGetNumberOfFields(variable); ++i) {
      if (fields[i] == nullptr) continue;
      gather_matrices(matio().Mat_VarGetStructFieldByIndex(variable, i, 0), name + "." + fields[i],
                      found);
    }
  } else if (variable->class_type == MAT_C_CELL && count <= variable->nbytes / sizeof(void*)) {
    for (std::size_t i = 0; i < count; ++i) {
      gather_matrices(matio().Mat_VarGetCell(variable, static_cast<int>(i)),
                      name + "{" + std::to_string(i + 1) + "}", found);
    }
  }
}

class MatlabParser {
 public:
  explicit MatlabParser(const Source& source)
      : source_(source),
        named_(source),
        file_(matio().Mat_Open(named_.path(), MAT_ACC_RDONLY), matio().Mat_Close) {
    require(file_ != nullptr);
  }

  Matrix parse() {
    const std::string name = choose_name();
    const std::string outermost = name.substr(0, name.find_first_of(".{"));
    matio_failed = false;
    matio().Mat_Rewind(file_.get());
    const Variable variable(matio().Mat_VarRead(file_.get(), outermost.c_str()),
                            matio().Mat_VarFree);
    NamedMatrices found;
    gather_matrices(variable.get(), outermost, found);
    const auto chosen = std::ranges::find(found, name, &NamedMatrices::value_type::first);
    require(chosen != found.end() && !matio_failed);
    return convert(*chosen->second, source_.part(name, {}));
  }

 private:
  void require(bool holds) const {
    if (holds) return;
    throw FileError(source_.name, "the MATLAB file is damaged or cut short");
  }

  // Without a selector, scalars and vectors do not count.
  std::string choose_name() {
    std::vector<std::string> all;
    std::vector<std::string> square;
    while (const Variable variable{matio().Mat_VarReadNextInfo(file_.get()), matio().Mat_VarFree}) {
      NamedMatrices found;
      if (variable->name != nullptr) gather_matrices(variable.get(), variable->name, found);
      for (const auto& [name, matrix] : found) {
        all.push_back(name);
        if (matrix->dims[0] == matrix->dims[1] && matrix->dims[0] > 1) square.push_back(name);
      }
    }
    require(!all.empty() || !matio_failed);
    // The SuiteSparse collection keeps its matrix in Problem.A, beside others.
    const bool wants_default = source_.selector.empty() || source_.selector == "Problem";
    if (wants_default && std::ranges::count(all, "Problem.A") == 1) return "Problem.A";
    const auto& names = source_.selector.empty() && !square.empty() ? square : all;
    return names[select_name(names, "matrices", source_)];
  }

  PackedNumbers packed(const void* data, matio_types type, std::size_t count) const {
    const bool is_real = type == MAT_T_DOUBLE || type == MAT_T_SINGLE;
    const bool is_signed =
        type == MAT_T_INT8 || type == MAT_T_INT16 || type == MAT_T_INT32 || type == MAT_T_INT64;
    const std::size_t width = matio().Mat_SizeOf(type);
    require(width > 0 && type <= MAT_T_UINT64 && (data != nullptr || count == 0));
    using Kind = PackedNumbers::Kind;
    const Kind whole_kind = is_signed ? Kind::kSigned : Kind::kUnsigned;
    return {
        {static_cast<const char*>(data), count * width}, is_real ? Kind::kReal : whole_kind, width};
  }

  Matrix convert(const matvar_t& variable, const Source& part) const {
    const std::string& label = part.name;
    Matrix matrix;
    const std::int64_t order = matrix.order =
        checked_order(static_cast<std::int64_t>(variable.dims[0]),
                      static_cast<std::int64_t>(variable.dims[1]), label);
    require(variable.data != nullptr);
    const auto* sparse = variable.class_type == MAT_C_SPARSE
                             ? static_cast<const mat_sparse_t*>(variable.data)
                             : nullptr;
    const void* data = sparse != nullptr ? sparse->data : variable.data;
    const std::size_t count =
        sparse != nullptr ? std::min(sparse->ndata, sparse->nir) : order * order;
    const auto* parts =
        variable.isComplex != 0 ? static_cast<const mat_complex_split_t*>(data) : nullptr;
    const PackedNumbers real =
        packed(parts != nullptr ? parts->Re : data, variable.data_type, count);
    const PackedNumbers imaginary =
        parts != nullptr ? packed(parts->Im, variable.data_type, count) : PackedNumbers{};
    const auto value = [&](std::int64_t k) {
      return std::complex(real.value(k).real(), parts != nullptr ? imaginary.value(k).real() : 0);
    };
    matrix.printed_digits = real.printed_digits();

    if (sparse == nullptr) {
      require(real.bytes.size() <= variable.nbytes);
      for (std::int64_t k = 0; k < real.size(); ++k) {
        add_checked_entry(matrix, k % order, k / order, value(k), label, false);
      }
      return matrix;
    }
    const PackedNumbers rows = packed(sparse->ir, MAT_T_UINT32, count);
    for_each_compressed(packed(sparse->jc, MAT_T_UINT32, sparse->njc), order, rows.size(), label,
                        [&](std::int64_t column, std::int64_t k) {
                          add_checked_entry(matrix, rows.whole(k), column, value(k), label, true);
                        });
    apply_symmetry(matrix, Symmetry::kGeneral, part);
    return matrix;
  }

  const Source& source_;
  NamedFile named_;
  std::unique_ptr<mat_t, int (*)(mat_t*)> file_;
};

}  // namespace

bool is_matlab(std::string_view bytes) {
  return has_level5_header(bytes) || has_level4_header(bytes) ||
         bytes.starts_with("MATLAB 5.0 MAT-file");
}

Matrix parse_matlab(const Source& source) {
  if (is_cut_short(source.content)) throw FileError(source.name, "the MATLAB file is cut short");
  static std::mutex hdf5_is_not_thread_safe;
  const std::lock_guard lock(hdf5_is_not_thread_safe);
  matio_failed = false;
  return MatlabParser(source).parse();
}

}  // namespace plmr::formats
