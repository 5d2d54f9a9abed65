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
#include "client/formats/matlab_layout.h"
#include "client/formats/parsers.h"
#include "client/formats/shared_library.h"
#include "client/formats/text.h"

namespace plmr::formats {
namespace {

// matio carries on after most faults, and tells of them only through its log.
thread_local bool matio_failed = false;

std::mutex hdf5_is_not_thread_safe;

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
    return with_variable(choose_name(false), [&](const matvar_t& variable, const Source& part) {
      return convert(variable, part);
    });
  }

  DenseBlock parse_block() {
    return with_variable(choose_name(true), [&](const matvar_t& variable, const Source& part) {
      if (variable.class_type == MAT_C_SPARSE)
        throw FileError(part.name, "is sparse; save full(V)");
      const Values values = values_of(variable);
      if (values.real.size() == 0) throw FileError(part.name, "the array is empty");
      DenseBlock block{static_cast<std::int64_t>(variable.dims[0]),
                       static_cast<std::int64_t>(variable.dims[1]),
                       {},
                       {}};
      for (std::int64_t k = 0; k < values.real.size(); ++k) {
        if (!std::isfinite(std::abs(values[k])))
          throw FileError(part.name, "holds what is not a finite number");
        block.real.push_back(values[k].real());
        if (values.imaginary.size() > 0) block.imaginary.push_back(values[k].imag());
      }
      return block;
    });
  }

 private:
  struct Values {
    PackedNumbers real;
    PackedNumbers imaginary;

    std::complex<double> operator[](std::int64_t k) const {
      return {real.value(k).real(), imaginary.size() > 0 ? imaginary.value(k).real() : 0};
    }
  };

  template <class Convert>
  std::invoke_result_t<Convert, matvar_t, Source> with_variable(const std::string& name,
                                                                const Convert& convert) {
    const std::string outermost = name.substr(0, name.find_first_of(".{"));
    if (!matlab_sizes_agree(source_.content, outermost)) {
      throw FileError(source_.name, "the MATLAB file is damaged: the dimensions and the data of " +
                                        excerpt(outermost) + " disagree");
    }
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

  void require(bool holds) const {
    if (holds) return;
    throw FileError(source_.name, "the MATLAB file is damaged or cut short");
  }

  // Without a selector, scalars do not count, and for a matrix, nor does what is not square.
  std::string choose_name(bool for_vectors) {
    std::vector<std::string> all;
    std::vector<std::string> likely;
    while (const Variable variable{matio().Mat_VarReadNextInfo(file_.get()), matio().Mat_VarFree}) {
      NamedMatrices found;
      if (variable->name != nullptr) gather_matrices(variable.get(), variable->name, found);
      for (const auto& [name, matrix] : found) {
        all.push_back(name);
        if ((for_vectors || matrix->dims[0] == matrix->dims[1]) && matrix->dims[0] > 1)
          likely.push_back(name);
      }
    }
    require(!all.empty() || !matio_failed);
    if (for_vectors && source_.selector.empty() && std::ranges::count(all, kVectorsName) == 1) {
      return std::string(kVectorsName);
    }
    // The SuiteSparse collection keeps its matrix in Problem.A, beside others.
    const bool wants_default = source_.selector.empty() || source_.selector == "Problem";
    if (wants_default && std::ranges::count(all, "Problem.A") == 1) return "Problem.A";
    const auto& names = source_.selector.empty() && !likely.empty() ? likely : all;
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

  static const mat_sparse_t* sparse_of(const matvar_t& variable) {
    return variable.class_type == MAT_C_SPARSE ? static_cast<const mat_sparse_t*>(variable.data)
                                               : nullptr;
  }

  Values values_of(const matvar_t& variable) const {
    require(variable.data != nullptr);
    const mat_sparse_t* sparse = sparse_of(variable);
    const void* data = sparse != nullptr ? sparse->data : variable.data;
    const std::size_t count = sparse != nullptr ? std::min(sparse->ndata, sparse->nir)
                                                : variable.dims[0] * variable.dims[1];
    const auto* parts =
        variable.isComplex != 0 ? static_cast<const mat_complex_split_t*>(data) : nullptr;
    const Values values{
        packed(parts != nullptr ? parts->Re : data, variable.data_type, count),
        parts != nullptr ? packed(parts->Im, variable.data_type, count) : PackedNumbers{}};
    require(sparse != nullptr || values.real.bytes.size() <= variable.nbytes);
    return values;
  }

  Matrix convert(const matvar_t& variable, const Source& part) const {
    const auto rows = static_cast<std::int64_t>(variable.dims[0]);
    const auto columns = static_cast<std::int64_t>(variable.dims[1]);
    const mat_sparse_t* sparse = sparse_of(variable);
    // SciPy saves an array of one dimension as a row.
    const bool is_diagonal =
        is_lumped(rows, columns, part) || (sparse == nullptr && is_lumped(columns, rows, part));
    Matrix matrix;
    const std::int64_t order = matrix.order =
        is_diagonal ? checked_order(rows * columns, rows * columns, part.name)
                    : checked_order(rows, columns, part.name);
    const Values values = values_of(variable);
    matrix.printed_digits = values.real.printed_digits();
    if (sparse == nullptr) {
      for (std::int64_t k = 0; k < values.real.size(); ++k) {
        add_checked_entry(matrix, k % order, is_diagonal ? k : k / order, values[k], part.name,
                          false);
      }
      return matrix;
    }
    const PackedNumbers indices = packed(sparse->ir, MAT_T_UINT32, values.real.size());
    reserve_entries(matrix, indices.size());
    for_each_compressed(packed(sparse->jc, MAT_T_UINT32, sparse->njc), columns, indices.size(),
                        part.name, [&](std::int64_t column, std::int64_t k) {
                          const std::int64_t row = indices.whole(k);
                          add_checked_entry(matrix, row, is_diagonal ? row : column, values[k],
                                            part.name, true);
                        });
    apply_symmetry(matrix, Symmetry::kGeneral, part);
    return matrix;
  }

  const Source& source_;
  NamedFile named_;
  std::unique_ptr<mat_t, int (*)(mat_t*)> file_;
};

template <class Result>
Result read_with_matio(const Source& source, Result (MatlabParser::*parse)()) {
  if (is_matlab_cut_short(source.content))
    throw FileError(source.name, "the MATLAB file is cut short");
  const std::optional<std::string> mended = with_matlab_class_names(source.content);
  const Source readable = mended ? source.with(*mended) : source;
  const std::lock_guard lock(hdf5_is_not_thread_safe);
  matio_failed = false;
  return (MatlabParser(readable).*parse)();
}

}  // namespace

Matrix parse_matlab(const Source& source) { return read_with_matio(source, &MatlabParser::parse); }

DenseBlock parse_matlab_block(const Source& source) {
  return read_with_matio(source, &MatlabParser::parse_block);
}

}  // namespace plmr::formats
