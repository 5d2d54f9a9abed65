#include <memory>

#include "core/factor/front.h"
#include "core/factor/multifrontal.h"
#include "core/factor/ordering.h"

namespace plmr::sparse {
namespace {

// Lays out the lower triangle by variable: each diagonal entry, then the later neighbours.
// Returns each slot's vertex.
template <class Scalar>
std::vector<int> lay_out_slots(const Graph& graph, MultifrontalPlan<Scalar>& plan) {
  const AssemblyTree& tree = plan.tree;
  std::vector<int> slot_vertices;
  slot_vertices.reserve(graph.neighbours.size() / 2 + graph.order());
  plan.front_rows.reserve(slot_vertices.capacity());
  plan.column_starts.reserve(graph.order() + 1);
  plan.column_starts.push_back(0);
  std::vector<int> rows(graph.order());
  for (const Supernode& node : tree.nodes) {
    for (int i = 0; i < node.pivots; ++i) rows[node.first + i] = i;
    for (int i = 0; i < node.boundary; ++i) {
      rows[tree.boundaries[node.boundary_start + i]] = node.pivots + i;
    }
    for (int variable = node.first; variable < node.first + node.pivots; ++variable) {
      const int vertex = tree.vertices[variable];
      slot_vertices.push_back(vertex);
      plan.front_rows.push_back(rows[variable]);
      for (int edge = graph.starts[vertex]; edge < graph.starts[vertex + 1]; ++edge) {
        const int neighbour = graph.neighbours[edge];
        if (tree.variables[neighbour] < variable) continue;
        slot_vertices.push_back(neighbour);
        plan.front_rows.push_back(rows[tree.variables[neighbour]]);
      }
      plan.column_starts.push_back(static_cast<int>(slot_vertices.size()));
    }
  }
  return slot_vertices;
}

template <class Scalar>
auto place_term(const HermitianMatrix<Scalar>& matrix, const MultifrontalPlan<Scalar>& plan,
                const std::vector<int>& slot_vertices, Context& context) {
  typename MultifrontalPlan<Scalar>::Term term;
  const std::size_t lower_entries = (matrix.rows.size() + matrix.order) / 2;
  const bool fills_most_slots = 3 * lower_entries > 2 * slot_vertices.size();
  if (fills_most_slots) term.values.resize(slot_vertices.size());
  std::vector<int> slots(matrix.order);
  for (int variable = 0; variable < matrix.order; ++variable) {
    if (variable % kColumnsPerPoll == 0) context.poll();
    for (int slot = plan.column_starts[variable]; slot < plan.column_starts[variable + 1]; ++slot) {
      slots[slot_vertices[slot]] = slot;
    }
    const int column = plan.tree.vertices[variable];
    for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
      const int row = matrix.rows[at];
      if (plan.tree.variables[row] < variable) continue;
      if (fills_most_slots) {
        term.values[slots[row]] = matrix.values[at];
      } else {
        term.slots.push_back(slots[row]);
        term.values.push_back(matrix.values[at]);
      }
    }
  }
  term.slots.shrink_to_fit();
  term.values.shrink_to_fit();
  return term;
}

}  // namespace

template <class Scalar>
MultifrontalPlan<Scalar>::MultifrontalPlan(const Matrices<Scalar>& matrices, Context& context)
    : equilibration(matrices) {
  const auto graph = std::make_shared<const Graph>(union_graph(matrices, context));
  tree = build_assembly_tree(*graph, choose_elimination(graph, context), context);
  const std::vector<int> slot_vertices = lay_out_slots(*graph, *this);
  for (const auto& matrix : matrices) {
    terms.push_back(place_term(*matrix, *this, slot_vertices, context));
  }
}

template <class Scalar>
FactorCost MultifrontalPlan<Scalar>::cost() const {
  // Scalings, magnitudes, pivots, a share of a panel, and a cache line of each part in a solve.
  constexpr std::size_t kBytesPerVariable = 64 + 64 * kParts<Scalar>;
  const std::size_t scalars = tree.factor_entries + tree.stack_entries + front_rows.size();
  return {
      .entries = tree.factor_entries,
      .flops = tree.flops * kParts<Scalar> * kParts<Scalar>,
      .peak_bytes = scalars * sizeof(Scalar) +
                    Front<Scalar>::doubles_for(tree.largest_front) * sizeof(double) +
                    bytes_of(tree.boundaries) + tree.variables.size() * kBytesPerVariable,
  };
}

template <class Scalar>
std::size_t MultifrontalPlan<Scalar>::bytes() const {
  std::size_t total =
      equilibration.bytes() + tree.bytes() + bytes_of(column_starts) + bytes_of(front_rows);
  for (const Term& term : terms) total += bytes_of(term.slots) + bytes_of(term.values);
  return total;
}

template struct MultifrontalPlan<double>;
template struct MultifrontalPlan<Complex>;

}  // namespace plmr::sparse
