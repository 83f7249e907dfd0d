#include "messages/factor_table.hpp"

namespace cavity::detail {

FactorTable::FactorTable(const Graph& graph) : graph_(graph) {
  entries_.reserve(graph.factor_count());
  for (FactorId id = 0; id < graph.factor_count(); ++id) entries_.emplace_back(graph.factor(id).model());
}

FactorBase& FactorTable::install(FactorId id, const FactorBase& original) {
  std::shared_ptr<FactorBase> copy = original.clone();
  Entry entry(*copy);
  Owned& owned = owned_[id];
  entries_[id] = std::move(entry);
  owned.factor = std::move(copy);
  return *owned.factor;
}

FactorBase& FactorTable::own(FactorId id) {
  const auto found = owned_.find(id);
  return found != owned_.end() ? *found->second.factor : install(id, (*this)[id]);
}

FactorBase& FactorTable::backup(FactorId id) {
  const FactorBase& factor = own(id);
  std::shared_ptr<FactorBase>& backup = owned_[id].backup;
  if (!backup) backup = factor.clone();
  return *backup;
}

FactorTable::Copies FactorTable::copies() const {
  Copies copies;
  for (const auto& [id, owned] : owned_) copies.emplace_hint(copies.end(), id, owned.factor->clone());
  return copies;
}

void FactorTable::adopt(const Copies& copies) {
  for (const auto& [id, copy] : copies) install(id, *copy);
  std::erase_if(owned_, [&](const auto& owned) {
    const FactorId id = owned.first;
    if (copies.contains(id)) return false;
    entries_[id] = Entry(graph_.factor(id).model());
    return true;
  });
}

}  // namespace cavity::detail
