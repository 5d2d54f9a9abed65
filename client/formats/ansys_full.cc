#include <algorithm>

#include "client/formats/ansys_records.h"
#include "client/formats/numbers.h"
#include "client/formats/parsers.h"

// ANSYS's .full file: a standard header, its own header, the kinds of direction, and the nodes'
// numbers. The header points to the rest. A matrix has two records for each equation: the columns
// of one triangle, and their values.
namespace plmr::formats {
namespace {

// Places in the header. Those named Low have their high word next.
enum Item : std::size_t {
  kAssembly = 0,  // negative unless frontal
  kEquations = 1,
  kFreeEquations = 2,
  kIsLumped = 10,
  kIsUnsymmetric = 13,
  kStiffnessLow = 18,
  kConstraintEquations = 20,
  kMassLow = 26,
  kDampingLow = 28,
  kNodes = 32,
  kDofsLow = 35,
  kEquationsOfAllProcesses = 61,
};

constexpr std::int64_t kLongestHeader = 1000;

class FullParser {
 public:
  explicit FullParser(const Source& source) : source_(source), records_(source) {
    records_.next(kLongestHeader);
    header_ = next_wholes(kLongestHeader);
    records_.require(header_.size() > kDofsLow + 1);
    header_.resize(kLongestHeader);
    // Each equation has records of its own, so the file's length bounds their number.
    constexpr std::int64_t kFewestBytes = 24;
    equations_ = header_[kEquations];
    records_.require(equations_ > 0 && equations_ <= std::ssize(source.content) / kFewestBytes);
  }

  StoredMatrix parse() {
    const std::int64_t of_all = header_[kEquationsOfAllProcesses];
    refuse_if(header_[kAssembly] >= 0, "comes from the frontal solver");
    refuse_if(header_[kIsUnsymmetric] != 0, "holds unsymmetric matrices");
    refuse_if(header_[kConstraintEquations] != 0, "has constraint equations or coupled nodes");
    refuse_if(of_all > equations_, "is one process's share (COMBINE,FULL joins them)");
    number_rows();

    std::vector<std::string> names;
    std::vector<Item> pointers;
    for (const auto& [name, item] :
         {std::pair("K", kStiffnessLow), {"M", kMassLow}, {"C", kDampingLow}}) {
      if (pointer(item) == 0) continue;
      names.emplace_back(name);
      pointers.push_back(item);
    }
    const Item chosen = pointers[select_name(names, "matrices", source_)];
    records_.seek(pointer(chosen));
    chosen == kMassLow&& header_[kIsLumped] != 0 ? read_diagonal() : read_triangle();
    return std::move(stored_);
  }

 private:
  void refuse_if(bool holds, const std::string& cause) const {
    if (!holds) return;
    throw FileError(
        source_.name,
        "the .full file " + cause + "; export its matrices with HBMAT, or with *SMAT and *EXPORT");
  }

  std::int64_t pointer(Item low) const {
    return static_cast<std::int64_t>(static_cast<std::uint64_t>(header_[low + 1]) << 32 |
                                     static_cast<std::uint32_t>(header_[low]));
  }

  std::vector<std::int64_t> next_wholes(std::int64_t most) {
    std::vector<std::int64_t> wholes;
    for (const double number : records_.next(most)) {
      records_.require(std::abs(number) <= kLargestOrder + 1.0 && as_whole(number));
      wholes.push_back(static_cast<std::int64_t>(number));
    }
    return wholes;
  }

  // The free equations become the rows, in the order of node and direction.
  void number_rows() {
    records_.next(kLongestHeader);
    const std::int64_t most_nodes = std::min(header_[kNodes], std::ssize(source_.content));
    const std::vector<std::int64_t> nodes = next_wholes(most_nodes);
    records_.seek(pointer(kDofsLow));
    const std::vector<std::int64_t> counts = next_wholes(most_nodes);
    const std::vector<std::int64_t> directions = next_wholes(equations_);  // negative if fixed
    records_.require(counts.size() == nodes.size() && std::ssize(directions) == equations_);

    std::vector<std::pair<Dof, std::int64_t>> free;
    std::int64_t equation = 0;
    for (std::size_t node = 0; node < nodes.size(); ++node) {
      records_.require(counts[node] >= 0 && counts[node] <= equations_ - equation);
      for (const std::int64_t end = equation + counts[node]; equation < end; ++equation) {
        if (directions[equation] <= 0) continue;
        free.emplace_back(Dof{nodes[node], static_cast<int>(directions[equation])}, equation);
      }
    }
    records_.require(equation == equations_);
    refuse_if(std::ssize(free) != header_[kFreeEquations],
              "has eliminated unknowns that are not fixed");
    std::ranges::sort(free);
    rows_.assign(equations_, -1);
    for (const auto& [dof, of_equation] : free) {
      records_.require(stored_.dofs.empty() || stored_.dofs.back() != dof);
      rows_[of_equation] = std::ssize(stored_.dofs);
      stored_.dofs.push_back(dof);
    }
    stored_.numbering = StoredMatrix::Numbering::kByDof;
    stored_.matrix.order = checked_order(std::ssize(free), std::ssize(free), source_.name);
    stored_.matrix.mirrored = true;
  }

  void add(std::int64_t equation, std::int64_t other, double value) {
    records_.require(other >= 0 && other < equations_);
    if (rows_[equation] < 0 || rows_[other] < 0) return;
    add_checked_entry(stored_.matrix, rows_[equation], rows_[other], value, source_.name, true);
  }

  void read_diagonal() {
    const std::vector<double> values = records_.next(equations_);
    refuse_if(std::ssize(values) != equations_, "has its lumped mass in an unknown form");
    for (std::int64_t equation = 0; equation < equations_; ++equation) {
      add(equation, equation, values[equation]);
    }
  }

  void read_triangle() {
    for (std::int64_t equation = 0; equation < equations_; ++equation) {
      const std::vector<std::int64_t> columns = next_wholes(equations_);
      const std::vector<double> values = records_.next(2 * std::ssize(columns));
      refuse_if(values.size() > columns.size(), "holds complex matrices");
      records_.require(values.size() == columns.size());
      for (std::size_t k = 0; k < columns.size(); ++k) {
        records_.require(columns[k] > equation && (k == 0 || columns[k] != columns[k - 1]));
        add(equation, columns[k] - 1, values[k]);
      }
    }
  }

  const Source& source_;
  AnsysRecords records_;
  std::vector<std::int64_t> header_;
  std::int64_t equations_ = 0;
  std::vector<std::int64_t> rows_;  // of each equation; negative if it is fixed
  StoredMatrix stored_;
};

}  // namespace

bool is_ansys_full(std::string_view bytes) { return ansys_file_number(bytes) == 4; }

StoredMatrix parse_ansys_full(const Source& source) { return FullParser(source).parse(); }

}  // namespace plmr::formats
