#pragma once

#include <span>

#include "cavity/io/table_file.hpp"
#include "tables/data_table.hpp"

namespace cavity::detail {

/// As read_dataset(), but it leaves the notes in the table. No column that is `taken` is the response or a
/// feature by default. Without a likelihood any number may be observed.
Dataset dataset_in(DataTable& table, const Likelihood* likelihood, const DatasetColumns& columns,
                   std::vector<std::size_t> taken);

}  // namespace cavity::detail
