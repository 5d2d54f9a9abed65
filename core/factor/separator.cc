#include "core/factor/separator.h"

#include <algorithm>
#include <numeric>
#include <random>
#include <utility>

namespace plmr::sparse {
namespace {

constexpr std::uint8_t kSeparator = Separation::kSeparator;

// Separators are grown from this many seeds, in a graph that is coarsened to about this order.
constexpr int kCoarsestOrder = 60;
constexpr int kSeeds = 4;

// No side may have more than this share of the weight.
constexpr double kLargestShare = 0.7;

// The work below a separator grows with the square of the sides' difference, by about this factor.
constexpr double kImbalance = 0.4;

constexpr int kMostFruitlessMoves = 300;
constexpr int kShuffledRun = 64;

// The tries share the levels down to this fraction of the vertices, which cost the most.
constexpr int kSharedShrinkage = 16;

using Random = std::minstd_rand;

// The standard distributions differ from one library to the next.
int draw_below(Random& random, int limit) {
  return static_cast<int>(std::uint64_t{random()} * limit >> 31);
}

// A coarser graph, in which each vertex stands for one or two of the finer.
struct Level {
  WeightedGraph graph;
  std::vector<int> edge_weights;
  std::vector<int> coarse_of;  // each vertex of the finer graph
};

// Pairs each vertex with the free neighbour that it is most strongly joined to, or with itself.
// Shuffling only short runs keeps the graph's locality.
std::vector<int> match(const WeightedGraph& graph, std::span<const int> edge_weights,
                       Index heaviest, Random& random) {
  const int order = graph.order();
  std::vector<int> mates(order, -1);
  std::array<int, kShuffledRun> run;
  int lonely = -1;
  for (int first = 0; first < order; first += kShuffledRun) {
    const int count = std::min(kShuffledRun, order - first);
    std::iota(run.begin(), run.begin() + count, first);
    for (int i = 1; i < count; ++i) std::swap(run[i], run[draw_below(random, i + 1)]);
    for (const int v : std::span(run).first(count)) {
      if (mates[v] >= 0) continue;
      int mate = v;
      float strongest = 0;
      const Index room = heaviest - graph.weights[v];
      for (int edge = graph.starts[v]; edge < graph.starts[v + 1]; ++edge) {
        const int u = graph.neighbours[edge];
        const int weight = graph.weights[u];
        const auto joint = static_cast<float>(edge_weights.empty() ? 1 : edge_weights[edge]);
        const float strength =
            mates[u] < 0 && weight <= room ? joint * joint / static_cast<float>(weight) : 0;
        mate = strength > strongest ? u : mate;
        strongest = std::max(strongest, strength);
      }
      if (graph.around(v).empty() && 2 * graph.weights[v] <= heaviest) {
        if (lonely >= 0) mate = lonely;
        lonely = lonely >= 0 ? -1 : v;
      }
      mates[v] = mate;
      mates[mate] = v;
    }
  }
  return mates;
}

Level contract(const WeightedGraph& fine, std::span<const int> edge_weights,
               const std::vector<int>& mates, Context& context) {
  Level level;
  WeightedGraph& coarse = level.graph;
  level.coarse_of.resize(fine.order());
  int order = 0;
  for (int v = 0; v < fine.order(); ++v) {
    if (mates[v] >= v) level.coarse_of[v] = level.coarse_of[mates[v]] = order++;
  }
  coarse.weights.resize(order);
  coarse.starts.resize(order + 1);
  coarse.neighbours.resize(fine.neighbours.size() + 1);
  level.edge_weights.resize(fine.neighbours.size() + 1);
  const int* const coarse_of = level.coarse_of.data();
  int* const neighbours = coarse.neighbours.data();
  int* const joints = level.edge_weights.data();
  const int spare = static_cast<int>(fine.neighbours.size());  // takes the edge within a pair
  std::vector<int> places(order, -1);                          // of each neighbour's latest edge
  int end = 0;
  for (int v = 0; v < fine.order(); ++v) {
    if (v % (16 * kColumnsPerPoll) == 0) context.poll();
    if (mates[v] < v) continue;
    const int own = coarse_of[v];
    const int start = end;
    places[own] = spare;
    joints[spare] = 0;
    const auto add = [&](int member) {
      coarse.weights[own] += fine.weights[member];
      for (int edge = fine.starts[member], last = fine.starts[member + 1]; edge < last; ++edge) {
        const int other = coarse_of[fine.neighbours[edge]];
        const int known = places[other];
        const int is_new = known < start ? 1 : 0;  // unpredictable, so not a branch
        const int place = known + ((end - known) & -is_new);
        end += is_new;
        places[other] = place;
        neighbours[place] = other;
        joints[place] += edge_weights.empty() ? 1 : edge_weights[edge];
      }
    };
    add(v);
    if (mates[v] != v) add(mates[v]);
    places[own] = -1;
    coarse.starts[own + 1] = end;
  }
  coarse.neighbours.resize(end);
  return level;
}

// Lower is better.
double cost_of(const std::array<Index, 3>& weights) {
  const auto total = static_cast<double>(weights[0] + weights[1] + weights[2]);
  const double lean = static_cast<double>(weights[0] - weights[1]) / total;
  const double excess =
      static_cast<double>(std::max(weights[0], weights[1])) - kLargestShare * total;
  return (static_cast<double>(weights[kSeparator]) + 1) * (1 + kImbalance * lean * lean) +
         2 * std::max(excess, 0.0);
}

// Moves vertices from the separator to one side, which draws their neighbours on the other side
// into it. A pass goes on through worse states, and then returns to the best (Ashcraft and Liu,
// 1994).
class Refinement {
 public:
  Refinement(const WeightedGraph& graph, Separation& state)
      : graph_(graph), state_(state), gains_(graph.order()), is_raised_(graph.order(), 0) {
    for (int v = 0; v < graph.order(); ++v) {
      if (state.parts[v] == kSeparator) separator_.push_back(v);
    }
  }

  void run(Context& context) {
    constexpr int kMostPasses = 20;
    std::uint8_t side = state_.weights[0] < state_.weights[1] ? 0 : 1;
    for (int pass = 0, failures = 0; pass < kMostPasses && failures < 2; ++pass, side ^= 1) {
      if (graph_.order() > kColumnsPerPoll) context.poll();
      failures = push_toward(side) ? 0 : failures + 1;
    }
  }

 private:
  bool push_toward(std::uint8_t side) {
    std::uint8_t* const parts = state_.parts.data();
    other_ = side ^ 1;
    queue_.clear();
    changes_.clear();
    for (const int v : separator_) {
      int gain = graph_.weights[v];
      for (const int u : graph_.around(v))
        gain -= graph_.weights[u] & -static_cast<int>(parts[u] == other_);
      gains_[v] = gain;
      offer(v);
    }
    const int patience = std::min(kMostFruitlessMoves, 3 * static_cast<int>(separator_.size()));
    std::array<Index, 3> weights = state_.weights;
    double best = cost_of(weights);
    std::size_t best_changes = 0;
    for (int fruitless = 0; !queue_.empty() && fruitless < patience;) {
      std::ranges::pop_heap(queue_, {}, &Offer::rank);
      const int v = queue_.back().vertex;
      queue_.pop_back();
      if (parts[v] != kSeparator) continue;  // gains only rise, so its best offer came first
      move(v, side, weights);
      for (const int u : graph_.around(v)) {
        if (parts[u] == other_) draw_in(u, weights);
      }
      for (const int u : raised_) {
        is_raised_[u] = 0;
        offer(u);
      }
      raised_.clear();
      const double cost = cost_of(weights);
      fruitless = cost < best ? 0 : fruitless + 1;
      if (cost > 1.5 * best && weights[side] > weights[other_]) break;
      if (fruitless > 0) continue;
      best = cost;
      best_changes = changes_.size();
      state_.weights = weights;
    }
    for (; changes_.size() > best_changes; changes_.pop_back()) {
      std::uint8_t& part = parts[changes_.back()];
      part = part == side ? kSeparator : other_;
    }
    std::erase_if(separator_, [&](int v) { return parts[v] != kSeparator; });
    for (const int v : changes_) {
      if (parts[v] == kSeparator) separator_.push_back(v);
    }
    return best_changes > 0;
  }

  void move(int v, std::uint8_t part, std::array<Index, 3>& weights) {
    weights[std::exchange(state_.parts[v], part)] -= graph_.weights[v];
    weights[part] += graph_.weights[v];
    changes_.push_back(v);
  }

  void draw_in(int v, std::array<Index, 3>& weights) {
    move(v, kSeparator, weights);
    int gain = graph_.weights[v];
    for (const int u : graph_.around(v)) {
      const std::uint8_t part = state_.parts[u];
      gain -= graph_.weights[u] & -static_cast<int>(part == other_);
      if (part == kSeparator) set_gain(u, gains_[u] + graph_.weights[v]);
    }
    set_gain(v, gain);
  }

  // One move raises a gain many times, and it is offered once.
  void set_gain(int v, int gain) {
    gains_[v] = gain;
    if (std::exchange(is_raised_[v], 1) == 0) raised_.push_back(v);
  }

  // Among equal gains the latest comes first, which follows one bump until it is gone.
  void offer(int v) {
    ++offers_;
    queue_.push_back({Index{gains_[v]} * (Index{1} << 32) + offers_, v});
    std::ranges::push_heap(queue_, {}, &Offer::rank);
  }

  struct Offer {
    Index rank;
    int vertex;
  };

  const WeightedGraph& graph_;
  Separation& state_;
  std::vector<int> gains_;  // by how much a move would lighten the separator
  std::vector<std::uint8_t> is_raised_;
  std::vector<int> raised_;
  std::vector<int> separator_;
  std::vector<Offer> queue_;
  std::vector<int> changes_;
  std::uint8_t other_ = 0;
  std::uint32_t offers_ = 0;
};

// Side zero grows breadth first from a vertex, and its frontier is the separator.
Separation grow(const WeightedGraph& graph, Index total, int seed) {
  Separation state = {std::vector<std::uint8_t>(graph.order(), 1), {0, total, 0}};
  const auto move = [&](int v, std::uint8_t part) {
    state.weights[std::exchange(state.parts[v], part)] -= graph.weights[v];
    state.weights[part] += graph.weights[v];
  };
  std::vector<int> reached;
  for (std::size_t next = 0; state.weights[0] < state.weights[1]; ++next) {
    if (next == reached.size()) {
      while (state.parts[seed] != 1) seed = (seed + 1) % graph.order();
      reached.push_back(seed);
    }
    move(reached[next], 0);
    for (const int u : graph.around(reached[next])) {
      if (state.parts[u] != 1) continue;
      move(u, kSeparator);
      reached.push_back(u);
    }
  }
  return state;
}

// Coarsens to the order asked for, lets `separate` take that graph, and refines on the way back.
template <class Separate>
Separation through_levels(const WeightedGraph& graph, std::span<const int> edge_weights,
                          Index total, int coarsest, Random& random, Context& context,
                          const Separate& separate) {
  const Index heaviest = 2 + 3 * total / (2 * kCoarsestOrder);
  if (graph.order() <= coarsest) return separate(graph, edge_weights);
  const Level level =
      contract(graph, edge_weights, match(graph, edge_weights, heaviest, random), context);
  const bool stalls = level.graph.order() > 0.9 * graph.order();
  const Separation coarse =
      through_levels(level.graph, level.edge_weights, total, stalls ? graph.order() : coarsest,
                     random, context, separate);
  Separation state = {std::vector<std::uint8_t>(graph.order()), coarse.weights};
  for (int v = 0; v < graph.order(); ++v) state.parts[v] = coarse.parts[level.coarse_of[v]];
  Refinement(graph, state).run(context);
  return state;
}

template <class Try>
Separation best_of(int count, Team& team, const Try& attempt) {
  std::vector<Separation> all(count);
  team.run(count, [&](Index i) { all[i] = attempt(static_cast<std::uint32_t>(i)); });
  return std::move(*std::ranges::min_element(
      all, {}, [](const Separation& each) { return cost_of(each.weights); }));
}

// The last that a breadth-first search reaches.
int farthest_from(const WeightedGraph& graph, int start) {
  std::vector<std::uint8_t> seen(graph.order(), 0);
  std::vector<int> reached(graph.order() + 1);
  int count = 1;
  reached[0] = start;
  seen[start] = 1;
  for (int next = 0; next < count; ++next) {
    for (const int u : graph.around(reached[next])) {
      reached[count] = u;
      count += 1 - std::exchange(seen[u], 1);
    }
  }
  return reached[count - 1];
}

// On a lattice with few neighbours the lightest separators run diagonally. Coarse graphs hide that,
// but a front that grows from a far corner of the graph itself has just that shape.
Separation separate_by_distance(const WeightedGraph& graph, Index total, Random random,
                                Context& context) {
  Separation state = grow(graph, total, farthest_from(graph, draw_below(random, graph.order())));
  Refinement(graph, state).run(context);
  return state;
}

Separation separate_once(const WeightedGraph& graph, std::span<const int> edge_weights, Index total,
                         Random random, Context& context) {
  Team alone(context, 1);
  return through_levels(graph, edge_weights, total, kCoarsestOrder, random, context,
                        [&](const WeightedGraph& coarsest, std::span<const int>) {
                          return best_of(kSeeds, alone, [&](std::uint32_t) {
                            Separation state =
                                grow(coarsest, total, draw_below(random, coarsest.order()));
                            Refinement(coarsest, state).run(context);
                            return state;
                          });
                        });
}

}  // namespace

Separation find_separator(const WeightedGraph& graph, int tries, std::uint32_t seed, Team& team) {
  const Index total = std::accumulate(graph.weights.begin(), graph.weights.end(), Index{0});
  Random random(seed);
  random.discard(2);
  const auto by_levels = [&] {
    return through_levels(
        graph, {}, total, std::max(kCoarsestOrder, graph.order() / kSharedShrinkage), random,
        team.context(), [&](const WeightedGraph& middle, std::span<const int> edge_weights) {
          const auto base = static_cast<std::uint32_t>(random());
          return best_of(tries, team, [&](std::uint32_t i) {
            return separate_once(middle, edge_weights, total, Random(base + i * 0x9e3779b9),
                                 team.context());
          });
        });
  };
  constexpr std::size_t kFewNeighbours = 12;
  const int fronts = tries > 1 && graph.neighbours.size() < kFewNeighbours * graph.order() ? 2 : 1;
  return best_of(1 + fronts, team, [&](std::uint32_t i) {
    return i == 0 ? by_levels()
                  : separate_by_distance(graph, total, Random((seed + i) * 0x9e3779b9),
                                         team.context());
  });
}

}  // namespace plmr::sparse
