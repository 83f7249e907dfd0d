#pragma once

#include "cavity/io/table_file.hpp"
#include "tables/data_table.hpp"

/// The responses that are more than a column of numbers.
namespace cavity::detail {

/// Two words, as 1 and 0. `given` names the one that counts as 1.
Vector read_labels(DataTable& table, std::size_t column, const std::string& given);

/// Sets the observations and the labels of an ordinal or softmax likelihood. Words match in any letter case.
void read_categories(DataTable& table, std::size_t column, const Likelihood& likelihood, Dataset& data);

/// Sets the observations and the bounds that they reach up to.
void read_bounds(DataTable& table, std::size_t lower, std::size_t upper, Dataset& data);

Vector read_events(DataTable& table, std::size_t column);

}  // namespace cavity::detail
