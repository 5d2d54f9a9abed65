// Prints how much of a real matrix's factorization lies on the heaviest path of its tree. Those
// fronts wait for each other, so only threads inside a front can shorten it.
//
// usage: tree_bench MATRIX
#include <algorithm>
#include <cstdio>
#include <exception>
#include <utility>
#include <vector>

#include "client/formats/read.h"
#include "core/factor/plans.h"
#include "core/problem/assemble.h"

namespace plmr {
namespace {

double flops_of_heaviest_path(const sparse::AssemblyTree& tree) {
  std::vector<double> below(tree.nodes.size());
  double heaviest = 0;
  for (std::size_t k = 0; k < tree.nodes.size(); ++k) {
    const sparse::Supernode& node = tree.nodes[k];
    const double path = below[k] + node.flops();
    double& above = node.parent < 0 ? heaviest : below[node.parent];
    above = std::max(above, path);
  }
  return heaviest;
}

void describe(const std::string& source) {
  formats::Notices notices;
  formats::Matrix read = formats::read_matrix(source, notices);
  Triplets triplets = {read.order,           std::move(read.rows),      std::move(read.columns),
                       std::move(read.real), std::move(read.imaginary), read.mirrored};
  Context context;
  const Analysis<double> analysis({assemble<double>(std::move(triplets), source)}, context);
  const sparse::AssemblyTree& tree = analysis.data().multifrontal(context).tree;
  std::printf("%zu fronts, %.3g operations, %.1f%% of them on the heaviest path\n",
              tree.nodes.size(), tree.flops, 100 * flops_of_heaviest_path(tree) / tree.flops);
}

}  // namespace
}  // namespace plmr

int main(int count, char** arguments) try {
  if (count != 2) {
    std::fputs("usage: tree_bench MATRIX\n", stderr);
    return 2;
  }
  plmr::describe(arguments[1]);
} catch (const std::exception& error) {
  std::fprintf(stderr, "tree_bench: %s\n", error.what());
  return 2;
}
