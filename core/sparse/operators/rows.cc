#include <algorithm>
#include <bit>
#include <utility>

#include "core/sparse/operators/loops.h"
#include "core/sparse/operators/storage.h"

namespace plmr {
namespace {

template <class Scalar>
RowKind kind_of_three(const HermitianMatrix<Scalar>& matrix, Index row) {
  const Index* const starts = &matrix.column_starts[row];
  const Index length = starts[1] - starts[0];
  if (starts[2] - starts[1] != length || starts[3] - starts[2] != length) return RowKind::kAlone;
  const std::int32_t* const rows = matrix.rows.data() + starts[0];
  const Scalar* const values = matrix.values.data() + starts[0];
  const bool shifted =
      std::equal(rows, rows + 2 * length, rows + length, [](int a, int b) { return b == a + 1; }) &&
      std::equal(values, values + 2 * length, values + length);
  return shifted ? RowKind::kShifted : RowKind::kAlone;
}

// Empty unless most rows are in groups.
template <class Scalar>
std::vector<RowKind> find_groups(const HermitianMatrix<Scalar>& matrix) {
  std::vector<RowKind> kinds(matrix.order, RowKind::kAlone);
  Index groups = 0;
  for (Index row = 0; row < matrix.order; row += rows_in(kinds[row]), ++groups) {
    if (row % kRowTile + 3 <= kRowTile && row + 3 <= matrix.order)
      kinds[row] = kind_of_three(matrix, row);
  }
  return 3 * groups < 2 * matrix.order ? kinds : std::vector<RowKind>();
}

// Spin models, lattices and graphs have few distinct entries. It pays once they leave the cache.
template <class Scalar>
void find_codes(RowLayout<Scalar>& layout) {
  constexpr std::size_t kCachedBytes = std::size_t{1} << 19;
  constexpr std::size_t kMostCodes = 256;
  constexpr int kSlotBits = 12;
  const std::vector<Scalar>& values = layout.matrix->values;
  if (values.size() * sizeof(Scalar) < kCachedBytes) return;
  std::vector<int> slots(1 << kSlotBits, -1);  // an open hash table of codes
  std::vector<Scalar> table;
  std::vector<std::uint8_t> codes;
  codes.reserve(values.size());
  for (const Scalar value : values) {
    const auto bits = std::bit_cast<std::uint64_t>(std::real(value) + 3 * std::imag(value));
    std::size_t slot = (bits ^ bits >> 32) * 0x9e3779b97f4a7c15 >> (64 - kSlotBits);
    while (slots[slot] >= 0 && table[slots[slot]] != value) slot = (slot + 1) % slots.size();
    if (slots[slot] < 0) {
      if (table.size() == kMostCodes) return;
      slots[slot] = static_cast<int>(table.size());
      table.push_back(value);
    }
    codes.push_back(static_cast<std::uint8_t>(slots[slot]));
  }
  layout.table = std::move(table);
  layout.codes = std::move(codes);
}

template <class Scalar>
class RowOperator final : public StoredOperator<Scalar> {
 public:
  explicit RowOperator(SharedMatrix<Scalar> matrix) : StoredOperator<Scalar>(*matrix) {
    layout_.real_entries =
        std::ranges::all_of(matrix->values, [](Scalar value) { return std::imag(value) == 0; });
    layout_.kinds = find_groups(*matrix);
    layout_.matrix = std::move(matrix);
    if (layout_.kinds.empty()) find_codes(layout_);
  }

  std::size_t bytes() const override { return layout_.kinds.size() + layout_.codes.size(); }

 private:
  void multiply_into(View<const Scalar> block, const double* factors,
                     View<Scalar> result) const override {
    multiply_rows(layout_, block, factors, result);
  }

  RowLayout<Scalar> layout_;
};

}  // namespace

template <class Scalar>
std::shared_ptr<const Operator<Scalar>> row_storage(SharedMatrix<Scalar> matrix) {
  return std::make_shared<RowOperator<Scalar>>(std::move(matrix));
}

template std::shared_ptr<const Operator<double>> row_storage(SharedMatrix<double>);
template std::shared_ptr<const Operator<Complex>> row_storage(SharedMatrix<Complex>);

}  // namespace plmr
