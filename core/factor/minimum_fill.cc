#include "core/factor/minimum_fill.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/factor/assembly_tree.h"

namespace plmr::sparse {
namespace {

// A few milliseconds.
constexpr Index kWorkPerPoll = 1 << 18;

// Scores are square roots of fill, in steps this fine.
constexpr float kBucketsPerUnit = 4;
constexpr int kMostBuckets = 1 << 18;

}  // namespace

MinimumFill::MinimumFill(WeightedGraph graph, int halo)
    : halo_(halo), vertices_(graph.order()), links_(halo), twins_(halo) {
  for (int v = 0; v < graph.order(); ++v) {
    vertices_[v] = {.start = graph.starts[v],
                    .length = graph.starts[v + 1] - graph.starts[v],
                    .weight = graph.weights[v],
                    .outside = 1};
    weight_left_ += graph.weights[v];
  }
  lists_ = std::move(graph.neighbours);
  cliques_.reserve(lists_.size() + 2 * vertices_.size());
  order_.reserve(halo);
  std::iota(twins_.begin(), twins_.end(), 0);
  buckets_.assign(static_cast<int>(std::min<float>(
                      kMostBuckets, kBucketsPerUnit * static_cast<float>(weight_left_))) +
                      1,
                  -1);
  set_hubs_aside();
  for (int v = 0; v < halo; ++v) {
    if (vertices_[v].weight == 0) continue;
    for (const int u : list_of(vertices_[v])) vertices_[v].degree += vertices_[u].weight;
    enqueue(v, 0);
  }
}

// Each pivot beside a hub would read the hub's whole list.
void MinimumFill::set_hubs_aside() {
  const double most = 16 + 10 * std::sqrt(vertices_.size());
  for (int v = 0; v < std::ssize(vertices_); ++v) {
    if (vertices_[v].length <= most) continue;
    weight_left_ -= std::exchange(vertices_[v].weight, 0);
    if (v < halo_) hubs_.push_back(v);
  }
  std::ranges::stable_sort(hubs_, {}, [&](int hub) { return vertices_[hub].length; });
}

// The neighbours that share the newest clique with the variable are joined already.
void MinimumFill::enqueue(int variable, int in_clique) {
  const Vertex& vertex = vertices_[variable];
  const float fill = static_cast<float>(std::max(vertex.degree - in_clique, 0)) *
                     static_cast<float>(vertex.degree + in_clique) /
                     static_cast<float>(vertex.weight);
  const int bucket = static_cast<int>(
      std::min(kBucketsPerUnit * std::sqrt(fill), static_cast<float>(buckets_.size() - 1)));
  links_[variable] = {.next = buckets_[bucket], .bucket = bucket};
  if (buckets_[bucket] >= 0) links_[buckets_[bucket]].previous = variable;
  buckets_[bucket] = variable;
  least_bucket_ = std::min(least_bucket_, bucket);
}

void MinimumFill::dequeue(int variable) {
  const Link link = links_[variable];
  if (link.next >= 0) links_[link.next].previous = link.previous;
  (link.previous >= 0 ? links_[link.previous].next : buckets_[link.bucket]) = link.next;
}

void MinimumFill::emit(int variable) {
  int twin = variable;
  do {
    order_.push_back(twin);
    twin = twins_[twin];
  } while (twin != variable);
  weight_left_ -= std::abs(std::exchange(vertices_[variable].weight, 0));
}

bool MinimumFill::run(double most_flops, Context& context) {
  while (std::ssize(order_) + std::ssize(hubs_) < halo_) {
    if (flops_ > most_flops) return false;
    if (work_ > kWorkPerPoll) {
      context.poll();
      work_ = 0;
    }
    while (buckets_[least_bucket_] < 0) ++least_bucket_;
    eliminate(buckets_[least_bucket_]);
  }
  order_.insert(order_.end(), hubs_.begin(), hubs_.end());
  hubs_.clear();
  return true;
}

void MinimumFill::eliminate(int pivot) {
  const int weight_before = weight_left_;
  dequeue(pivot);
  emit(pivot);
  form_clique(pivot);
  Vertex& element = vertices_[pivot];
  const std::span<int> clique = clique_of(element);
  measure_outsides(clique);
  hashed_.clear();
  for (const int variable : clique) update_list(variable, pivot);
  stamp_ += weight_before + 1;
  merge_twins();

  element.length = 0;
  element.degree = 0;
  for (const int variable : clique) {
    int& weight = vertices_[variable].weight;
    if (weight == 0) continue;
    weight = -weight;
    element.degree += weight;
    clique[element.length++] = variable;
  }
  cliques_.resize(element.start + element.length);
  for (const int variable : clique_of(element)) {
    if (variable >= halo_) continue;
    Vertex& vertex = vertices_[variable];
    vertex.degree = std::min(vertex.degree + element.degree, weight_left_) - vertex.weight;
    enqueue(variable, element.degree - vertex.weight);
  }
  flops_ += Supernode{.pivots = weight_before - weight_left_, .boundary = element.degree}.flops();
}

// The pivot's elements are absorbed in the new one.
void MinimumFill::form_clique(int pivot) {
  if (cliques_.size() + vertices_.size() - order_.size() > cliques_.capacity()) compact_cliques();
  const Index start = std::ssize(cliques_);
  const auto include = [&](int variable) {
    int& weight = vertices_[variable].weight;
    if (weight <= 0) return;
    weight = -weight;
    cliques_.push_back(variable);
    if (variable < halo_) dequeue(variable);
  };
  Vertex& vertex = vertices_[pivot];
  for (const int element : list_of(vertex).first(vertex.elements)) {
    if (std::exchange(vertices_[element].outside, 0) == 0) continue;
    for (const int variable : clique_of(vertices_[element])) include(variable);
  }
  for (const int variable : list_of(vertex).subspan(vertex.elements)) include(variable);
  vertex.start = start;
  vertex.length = static_cast<int>(std::ssize(cliques_) - start);
  vertex.outside = 1;
  elements_.push_back(pivot);
}

// Leaves room for any new clique, so that forming it moves none of the others.
void MinimumFill::compact_cliques() {
  std::erase_if(elements_, [&](int element) { return vertices_[element].outside == 0; });
  Index end = 0;
  for (const int element : elements_) {
    const std::span<const int> clique = clique_of(vertices_[element]);
    vertices_[element].start = end;
    for (const int variable : clique) cliques_[end++] = variable;
  }
  cliques_.resize(end);
  cliques_.reserve(end + end / 2 + 2 * vertices_.size());
}

void MinimumFill::measure_outsides(std::span<const int> clique) {
  const Index stamp = stamp_;
  for (const int variable : clique) {
    const Vertex& vertex = vertices_[variable];
    const int negated_weight = vertex.weight;
    work_ += vertex.length;
    for (const int index : list_of(vertex).first(vertex.elements)) {
      Vertex& element = vertices_[index];
      if (element.outside == 0) continue;
      element.outside =
          (element.outside >= stamp ? element.outside : stamp + element.degree) + negated_weight;
    }
  }
}

// Drops what the new element covers, and leaves in `degree` a bound on the weight outside it.
void MinimumFill::update_list(int variable, int pivot) {
  Vertex& vertex = vertices_[variable];
  const std::span<int> list = list_of(vertex);
  Index degree = 0;
  std::uint32_t hash = 0;
  int kept = 0;
  for (const int element : list.first(vertex.elements)) {
    Index& outside = vertices_[element].outside;
    if (outside <= stamp_) {
      outside = 0;
      continue;
    }
    degree += outside - stamp_;
    hash += element;
    list[kept++] = element;
  }
  const int elements = kept;
  for (const int other : list.subspan(vertex.elements)) {
    const int weight = vertices_[other].weight;
    if (weight <= 0) continue;
    degree += weight;
    hash += other;
    list[kept++] = other;
  }
  if (kept == 0 && variable < halo_) return emit(variable);  // it causes no fill of its own

  // The pivot or one of its elements has left the list, so there is room.
  list[kept] = list[elements];
  list[elements] = pivot;
  vertex.elements = elements + 1;
  vertex.length = kept + 1;
  vertex.degree = static_cast<int>(std::min<Index>(vertex.degree, degree));
  if (variable < halo_) hashed_.push_back(std::uint64_t{hash} << 32 | variable);
}

// Variables with the same lists become one.
void MinimumFill::merge_twins() {
  std::ranges::sort(hashed_);
  const auto variable_at = [&](std::size_t i) { return static_cast<int>(hashed_[i] & 0xffffffff); };
  for (std::size_t i = 0; i + 1 < hashed_.size(); ++i) {
    Vertex& first = vertices_[variable_at(i)];
    if (first.weight == 0 || hashed_[i + 1] >> 32 != hashed_[i] >> 32) continue;
    for (const int entry : list_of(first)) vertices_[entry].outside = stamp_;
    for (std::size_t j = i + 1; j < hashed_.size() && hashed_[j] >> 32 == hashed_[i] >> 32; ++j) {
      Vertex& second = vertices_[variable_at(j)];
      if (second.weight == 0 || second.length != first.length) continue;
      if (!std::ranges::all_of(list_of(second),
                               [&](int entry) { return vertices_[entry].outside == stamp_; }))
        continue;
      first.weight += std::exchange(second.weight, 0);
      std::swap(twins_[variable_at(i)], twins_[variable_at(j)]);
    }
    ++stamp_;
  }
}

}  // namespace plmr::sparse
