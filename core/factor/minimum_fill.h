#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/context.h"
#include "core/factor/node_graph.h"

namespace plmr::sparse {

// A greedy order of elimination. Degrees are bounded on the quotient graph as by Amestoy, Davis and
// Duff (1996), and each pivot is the one with the least fill for each unknown, as by Rothberg and
// Eisenstat (1998). Unlike the libraries' versions, it can be cancelled, paused and given a halo.
class MinimumFill {
 public:
  // Orders the vertices before `halo`. Those from there on are eliminated later, by the caller.
  MinimumFill(WeightedGraph graph, int halo);

  // False if it has paused because a factorization would take more flops than these.
  bool run(double most_flops, Context& context);

  const std::vector<int>& order() const { return order_; }

 private:
  // A variable until it is eliminated, and then an element: the clique of those that it touched.
  struct Vertex {
    Index start = 0;  // of its list: a variable's in `lists_`, an element's in `cliques_`
    int length = 0;
    int elements = 0;   // a variable's list has these first, and then variables
    int weight = 0;     // a variable's unknowns: negated in the newest clique, zero once it is gone
    int degree = 0;     // a variable's bound, or an element's weight
    Index outside = 0;  // an element's weight outside the newest clique plus `stamp_`; zero if gone
  };

  struct Link {
    int next = -1;
    int previous = -1;
    int bucket = -1;
  };

  std::span<int> list_of(const Vertex& variable) {
    return {lists_.data() + variable.start, static_cast<std::size_t>(variable.length)};
  }
  std::span<int> clique_of(const Vertex& element) {
    return {cliques_.data() + element.start, static_cast<std::size_t>(element.length)};
  }

  void set_hubs_aside();
  void enqueue(int variable, int in_clique);
  void dequeue(int variable);
  void emit(int variable);
  void eliminate(int pivot);
  void form_clique(int pivot);
  void compact_cliques();
  void measure_outsides(std::span<const int> clique);
  void update_list(int variable, int pivot);
  void merge_twins();

  int halo_;
  std::vector<Vertex> vertices_;
  std::vector<int> lists_;
  std::vector<int> cliques_;
  std::vector<int> elements_;  // in the order of their cliques
  std::vector<Link> links_;
  std::vector<int> buckets_;  // the first variable with each score
  std::vector<int> twins_;    // rings of variables that have become one
  std::vector<std::uint64_t> hashed_;
  std::vector<int> hubs_;
  std::vector<int> order_;
  int least_bucket_ = 0;
  int weight_left_ = 0;
  Index stamp_ = 2;
  Index work_ = 0;  // since the last poll
  double flops_ = 0;
};

}  // namespace plmr::sparse
