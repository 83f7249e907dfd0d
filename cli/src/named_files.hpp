#pragma once

#include <CLI/CLI.hpp>

namespace cavity::cli {

/// Throws InvalidArgument if the parsed command would write a file that it also reads, or write one twice,
/// under whatever names. Standard output counts, where it gets the result.
void require_separate_outputs(const CLI::App& command);

}  // namespace cavity::cli
