#include "plan/discrete/propagation.hpp"

#include <map>
#include <type_traits>

#include "cavity/core/detail/require.hpp"

namespace cavity::detail {

template <class T>
Propagation<T>::Propagation(const Clusters& clusters)
    : clusters_(clusters),
      in_(clusters, clusters.scopes.size()),
      out_(clusters, 2 * clusters.count()),
      scales_(clusters.count()) {}

template <class T>
template <class States>
void Propagation<T>::set_axes(IndexLists::List variables, const States& states_of, IndexLists::List scope) {
  axes_.resize(variables.size());
  std::size_t stride = 1;
  for (std::size_t i = variables.size(); i-- > 0; stride *= states_of(variables[i])) {
    axes_[i] = {clusters_.live[variables[i]], stride, 1};
    for (const auto cluster : scope) {
      if (cluster > clusters_.cluster_of[variables[i]]) axes_[i].array_stride *= clusters_.sizes[cluster];
    }
  }
}

template <class T>
template <class Visit>
void Propagation<T>::for_live_entries(const Visit& visit, std::size_t axis, std::size_t index,
                                      std::size_t array_index) const {
  if (axis == axes_.size()) return visit(index, array_index);
  const Axis& own = axes_[axis];
  for (const auto state : own.live) {
    for_live_entries(visit, axis + 1, index + state * own.stride, array_index);
    array_index += own.array_stride;
  }
}

/// Puts the top at 1, and returns what it was.
template <class T>
T Propagation<T>::rescale(std::span<T> values) {
  const T top = std::reduce(values.begin(), values.end(), T{}, [](T a, T b) { return std::max(a, b); });
  if (!(T{} < top)) return {};
  const T inverse = T(1.0) / top;
  for (T& value : values) value = value * inverse;
  product_of_scales_ = product_of_scales_ * WideWeight(top);
  return top;
}

template <class T>
bool Propagation<T>::load(std::span<const DiscreteTable> tables, const Messages& unary) {
  product_of_scales_ = WideWeight(1.0);
  unary_tops_ = 0;
  for (std::uint32_t variable = 0; variable < unary.size(); ++variable) {
    const IndexLists::List live = clusters_.live[variable];
    const Parameters logs = unary[variable];
    double top = logs[live.front()];
    for (const auto state : live) top = std::max(top, logs[state]);
    if (std::isinf(top)) return false;
    unary_tops_ += top;
    if (live.size() == 1) continue;
    std::ranges::transform(live, in_[clusters_.unary(clusters_.cluster_of[variable])].begin(),
                           [&](auto state) {
                             if constexpr (std::is_same_v<T, double>) {
                               return std::exp(logs[state] - top);
                             } else {
                               return T::from_log(logs[state] - top);
                             }
                           });
  }
  std::ranges::fill(in_.range(2 * clusters_.count(), clusters_.scopes.size()), T(1.0));
  for (std::size_t i = 0; i < tables.size(); ++i) {
    const std::uint32_t array = clusters_.potential_of[i];
    const std::span<T> potential = in_[array];
    const double* values = tables[i].values.data();
    set_axes(
        tables[i].variables, [&](auto variable) { return unary[variable].size(); }, clusters_.scopes[array]);
    for_live_entries(
        [&](std::size_t from, std::size_t to) { potential[to] = potential[to] * T(values[from]); });
    if (!(T{} < rescale(potential))) return false;
  }
  return true;
}

template <class T>
void Propagation<T>::pass_out(std::uint32_t cluster) {
  const IndexLists::List separator = clusters_.scopes[cluster];
  const std::span<T> down = out_[cluster];
  const std::span<const T> up = in_[cluster];
  if (separator.empty()) down[0] = T(1.0);
  const T scale = scales_[cluster];
  // Where up is 0 the marginal is too, so any divisor will do.
  for (std::size_t i = 0; i < down.size(); ++i) down[i] = down[i] / (T{} < up[i] ? up[i] * scale : scale);

  in_.multiply_inputs(cluster, product_);
  product_.multiply_by(separator, down.data());
  for (const auto array : clusters_.inputs[cluster]) {
    if (array >= 2 * clusters_.count()) break;
    std::ranges::fill(out_[array], T{});
    product_.add_to(clusters_.scopes[array], out_[array].data());
  }
  product_.run(clusters_.sizes);
}

template <class T>
bool Propagation<T>::propagate(std::span<const DiscreteTable> tables, const Messages& unary) {
  if (!load(tables, unary)) return false;
  for (std::uint32_t cluster = 0; cluster < clusters_.count(); ++cluster) {
    in_.send(cluster, product_);
    scales_[cluster] = rescale(in_[cluster]);
    if (!(T{} < scales_[cluster])) return false;
  }
  for (std::uint32_t cluster = clusters_.count(); cluster-- > 0;) pass_out(cluster);
  return true;
}

template <class T>
void Propagation<T>::message(std::uint32_t variable, MutableParameters out) const {
  std::ranges::fill(out, -std::numeric_limits<double>::infinity());
  const IndexLists::List live = clusters_.live[variable];
  if (live.size() == 1) {
    out[live.front()] = 0;
    return;
  }
  const std::uint32_t array = clusters_.unary(clusters_.cluster_of[variable]);
  const auto ratio = [&](std::size_t i) {
    return T{} < in_[array][i] ? WideWeight(out_[array][i]) / WideWeight(in_[array][i]) : WideWeight();
  };
  WideWeight top;
  for (std::size_t i = 0; i < live.size(); ++i) top = std::max(top, ratio(i));
  for (std::size_t i = 0; i < live.size(); ++i) out[live[i]] = (ratio(i) / top).log();
}

/// Repeats the pass in from the wanted variables' clusters, but keeps those variables in the messages. It
/// ends at the first cluster that then sees them all: for the variables of one table, at once.
template <class T>
std::vector<T> Propagation<T>::marginal(IndexLists::List wanted) {
  struct Carried {
    std::uint32_t sender;
    std::vector<std::uint32_t> scope;
    std::vector<T> values;
  };
  const auto zeros = [&](IndexLists::List scope) {
    double size = 1;
    for (const auto cluster : scope) size *= clusters_.sizes[cluster];
    require_memory("joint", "a table on the way to these variables' probabilities", size * sizeof(T));
    return std::vector<T>(static_cast<std::size_t>(size));
  };
  const auto united = [](IndexLists::List a, IndexLists::List b) {
    std::vector<std::uint32_t> both;
    std::ranges::set_union(a, b, std::back_inserter(both));
    return both;
  };

  std::vector<T> result = zeros(wanted);
  // By the cluster that gets them. Roots send to `none`, where the components' marginals multiply.
  std::map<std::uint32_t, std::vector<Carried>> waiting{{IndexLists::none, {}}};
  for (const auto cluster : wanted) waiting[cluster];
  while (true) {
    const auto node = waiting.extract(waiting.begin());
    const std::uint32_t cluster = node.key();
    const bool real = cluster != IndexLists::none;
    auto scope = real ? united({&cluster, 1}, clusters_.scopes[cluster]) : std::vector<std::uint32_t>{};
    for (const Carried& carried : node.mapped()) scope = united(scope, carried.scope);
    product_.begin(scope);
    for (const Carried& carried : node.mapped()) product_.multiply_by(carried.scope, carried.values.data());
    for (const auto array : real ? clusters_.inputs[cluster] : IndexLists::List{}) {
      if (std::ranges::count(node.mapped(), array, &Carried::sender) == 0)
        product_.multiply_by(clusters_.scopes[array], in_[array].data());
    }
    if (std::ranges::includes(scope, wanted)) {
      if (real) product_.multiply_by(clusters_.scopes[cluster], out_[cluster].data());
      product_.add_to(wanted, result.data());
      product_.run(clusters_.sizes);
      return result;
    }
    const IndexLists::List separator = clusters_.scopes[cluster];
    std::vector<std::uint32_t> kept;
    std::ranges::set_intersection(scope, wanted, std::back_inserter(kept));
    Carried sent{cluster, united(kept, separator)};
    sent.values = zeros(sent.scope);
    product_.add_to(sent.scope, sent.values.data());
    product_.run(clusters_.sizes);
    for (T& value : sent.values) value = value / scales_[cluster];
    waiting[separator.empty() ? IndexLists::none : separator.front()].push_back(std::move(sent));
  }
}

template <class T>
std::vector<double> Propagation<T>::joint(IndexLists::List variables, IndexLists::List states) {
  double size = 1;
  std::vector<std::uint32_t> wanted;
  for (const auto variable : variables) {
    size *= states[variable];
    if (clusters_.live[variable].size() > 1) wanted.push_back(clusters_.cluster_of[variable]);
  }
  require_memory("joint", "the probabilities of these variables", size * (sizeof(double) + sizeof(T)));
  std::ranges::sort(wanted);
  const std::span<const T> single = wanted.size() == 1 ? out_[clusters_.unary(wanted[0])] : std::span<T>{};
  const std::vector<T> weights =
      single.empty() ? marginal(wanted) : std::vector(single.begin(), single.end());
  const T total = std::reduce(weights.begin(), weights.end());
  std::vector<double> result(static_cast<std::size_t>(size));
  set_axes(variables, [&](auto variable) { return states[variable]; }, wanted);
  for_live_entries(
      [&](std::size_t to, std::size_t from) { result[to] = static_cast<double>(weights[from] / total); });
  return result;
}

template <class T>
std::vector<std::uint32_t> Propagation<T>::most_probable() {
  const std::uint32_t arrays = clusters_.scopes.size();
  require_memory("most_probable", "the junction tree's messages", 8.0 * clusters_.offsets.back());
  ClusterArrays<BestWeight> best(clusters_, arrays);
  std::ranges::transform(in_.range(clusters_.count(), arrays), best.range(clusters_.count(), arrays).begin(),
                         [](T value) { return BestWeight(value); });
  Contraction<BestWeight> product;
  for (std::uint32_t cluster = 0; cluster < clusters_.count(); ++cluster) best.send(cluster, product);
  std::vector<std::uint32_t> states(clusters_.live.size());
  best.assign(states, [](auto weights) {
    return std::max_element(weights.begin(), weights.end()) - weights.begin();
  });
  return states;
}

template <class T>
void Propagation<T>::draw(FunctionRef<double()> uniform, std::span<std::uint32_t> states) {
  in_.assign(states, [&](std::span<T> weights) {
    std::partial_sum(weights.begin(), weights.end(), weights.begin());
    const T level = weights.back() * T(uniform());
    // Should rounding lift the level to the total, the last state with any weight is taken.
    return std::ranges::find_if(weights, [&](T sum) { return level < sum || !(sum < weights.back()); }) -
           weights.begin();
  });
}

template class Propagation<double>;
template class Propagation<WideWeight>;

}  // namespace cavity::detail
