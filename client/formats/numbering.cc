#include "client/formats/numbering.h"

#include <algorithm>
#include <iterator>

namespace plmr::formats {
namespace {

using Numbering = StoredMatrix::Numbering;
using Group = std::vector<StoredMatrix*>;

Group numbered(std::vector<StoredMatrix>& matrices, Numbering numbering) {
  Group group;
  for (StoredMatrix& stored : matrices) {
    if (stored.numbering == numbering) group.push_back(&stored);
  }
  return group;
}

template <class Map>
void renumber(Matrix& matrix, Map new_index) {
  for (std::int32_t& row : matrix.rows) row = new_index(row);
  for (std::int32_t& column : matrix.columns) column = new_index(column);
}

void merge_dofs(const Group& group) {
  std::vector<Dof> all;
  for (const StoredMatrix* stored : group) {
    std::vector<Dof> merged;
    std::ranges::set_union(all, stored->dofs, std::back_inserter(merged));
    all = std::move(merged);
  }
  for (StoredMatrix* stored : group) {
    std::vector<std::int32_t> places;
    places.reserve(stored->dofs.size());
    for (const Dof& dof : stored->dofs) {
      places.push_back(static_cast<std::int32_t>(std::ranges::lower_bound(all, dof) - all.begin()));
    }
    renumber(stored->matrix, [&](std::int32_t index) { return places[index]; });
    stored->matrix.order = static_cast<std::int64_t>(all.size());
    stored->dofs = all;
  }
}

bool has_index_zero(const StoredMatrix* stored) {
  return std::ranges::count(stored->matrix.rows, 0) +
             std::ranges::count(stored->matrix.columns, 0) >
         0;
}

// Exports of one model count alike, so an index 0 in any of them settles it for all.
void count_from_zero(const Group& group, Notices& notices) {
  const StoredMatrix* zero_based = nullptr;
  for (const StoredMatrix* stored : group) {
    const bool larger = zero_based == nullptr || stored->matrix.order > zero_based->matrix.order;
    if (larger && has_index_zero(stored)) zero_based = stored;
  }
  for (StoredMatrix* stored : group) {
    Matrix& matrix = stored->matrix;
    if (zero_based == nullptr) {
      renumber(matrix, [](std::int32_t index) { return index - 1; });
      --matrix.order;
    } else if (matrix.order == zero_based->matrix.order + 1 && !has_index_zero(stored)) {
      throw FileError(stored->name, "seems to count from 1, while " + zero_based->name +
                                        " counts from 0; number both alike, or use Matrix Market");
    }
    if (stored->read_as == nullptr && zero_based == nullptr) continue;
    notices.push_back(stored->name + ": read as " +
                      (stored->read_as == nullptr ? "triplets" : stored->read_as) +
                      " that count from " + (zero_based == nullptr ? "1" : "0"));
  }
}

}  // namespace

std::int32_t LabelledEntries::index_of(Dof dof) {
  return indices_.try_emplace(dof, static_cast<std::int32_t>(indices_.size())).first->second;
}

void LabelledEntries::add(Dof row, Dof column, std::complex<double> value) {
  add_entry(matrix_, index_of(row), index_of(column), value);
}

StoredMatrix LabelledEntries::finish(const std::string& name) {
  std::vector<std::pair<Dof, std::int32_t>> sorted(indices_.begin(), indices_.end());
  std::ranges::sort(sorted);
  StoredMatrix stored{std::move(matrix_), Numbering::kByDof, {}, {}};
  stored.matrix.order = checked_order(std::ssize(sorted), std::ssize(sorted), name);
  std::vector<std::int32_t> places(sorted.size());
  for (const auto& [dof, index] : sorted) {
    places[index] = static_cast<std::int32_t>(stored.dofs.size());
    stored.dofs.push_back(dof);
  }
  renumber(stored.matrix, [&](std::int32_t index) { return places[index]; });
  return stored;
}

std::int64_t agree_on_numbering(std::vector<StoredMatrix>& matrices, Notices& notices) {
  merge_dofs(numbered(matrices, Numbering::kByDof));
  count_from_zero(numbered(matrices, Numbering::kAsWritten), notices);

  const StoredMatrix& model =
      *std::ranges::max_element(matrices, {}, [](const StoredMatrix& stored) {
        return std::pair(stored.numbering != Numbering::kAsWritten, stored.matrix.order);
      });
  const std::int64_t order = model.matrix.order;
  for (StoredMatrix& stored : matrices) {
    if (stored.claim && stored.claim->order > order) {
      throw FileError(stored.claim->place,
                      "this line may give the order as " + std::to_string(stored.claim->order) +
                          ", but the entries end at " + std::to_string(order) +
                          "; put the line 'ORDER ORDER' above them, or remove this one");
    }
    if (stored.matrix.order == order) continue;
    // CalculiX writes every row, so its shorter file is cut short or from another job.
    const bool may_omit_rows = stored.numbering == Numbering::kAsWritten &&
                               (stored.read_as != nullptr || !stored.matrix.mirrored);
    if (!may_omit_rows || stored.matrix.order > order) {
      throw FileError(stored.name, "the matrix has order " + std::to_string(stored.matrix.order) +
                                       ", but " + model.name + " has order " +
                                       std::to_string(order));
    }
    notices.push_back(
        stored.name + ": has no entries beyond row " + std::to_string(stored.matrix.order) +
        "; it is extended with zeros to order " + std::to_string(order) + ", like " + model.name);
    stored.matrix.order = order;
  }
  return order;
}

}  // namespace plmr::formats
