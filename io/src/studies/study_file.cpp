#include "cavity/io/study_file.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <filesystem>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/suggest.hpp"
#include "cavity/io/matrix_file.hpp"
#include "cavity/schedulers/schedulers.hpp"
#include "json/factor_json.hpp"
#include "json/fields.hpp"
#include "text/cells.hpp"
#include "text/number.hpp"

namespace cavity {
namespace {

using detail::Fields;
using detail::Json;

std::int64_t counted(const Fields& fields, std::string_view key, std::optional<std::int64_t> fallback,
                     double most) {
  const std::int64_t value = fields.integer(key, fallback);
  if (value < 0 || static_cast<double>(value) > most)
    detail::refuse("study", key, static_cast<double>(value), fmt::format("from 0 to {}", most));
  return value;
}

/// One below the other.
Ensemble read_own_matrices(const std::string& path, const Study& study) {
  const ComplexMatrix all = read_matrix(path).complex();
  if (study.rows == 0 || all.cols() != study.columns || all.rows() % study.rows != 0) {
    throw InvalidArgument(fmt::format("{} is {}x{}, but must hold {}x{} matrices, one below the other", path,
                                      all.rows(), all.cols(), study.rows, study.columns));
  }
  std::vector<ComplexMatrix> matrices;
  for (Eigen::Index row = 0; row < all.rows(); row += study.rows)
    matrices.emplace_back(all.middleRows(row, study.rows));
  return Ensemble::of(std::move(matrices));
}

Constellation read_constellation(const Fields& fields) {
  const Json& value = fields.get("constellation");
  if (!value.is_array())
    return Constellation::named(
        detail::printable(value.is_string() ? value.get<std::string>() : value.dump()));
  const ComplexVector points = fields.complex_vector("constellation");
  return Constellation({points.begin(), points.end()});
}

/// A file of matrices is sought from `folder`.
Ensemble read_ensemble(const Json& value, const Study& study, const std::filesystem::path& folder) {
  const Json object = value.is_string() ? Json{{"type", value}} : value;
  const Fields fields(object);
  const std::string type = fields.text("type");
  constexpr std::array<std::string_view, 5> types{"gaussian", "correlated", "conditioned", "kronecker",
                                                  "file"};
  if (type == types[0]) {
    fields.allow({"type"});
    return {};
  }
  if (type == types[1]) {
    fields.allow({"type", "correlation"});
    return {.kind = Ensemble::Kind::correlated, .correlation = fields.number("correlation")};
  }
  if (type == types[3]) {
    fields.allow({"type", "receive", "transmit"});
    return {.kind = Ensemble::Kind::correlated,
            .correlation = fields.number("transmit", 0),
            .row_correlation = fields.number("receive", 0)};
  }
  if (type == types[4]) {
    fields.allow({"type", "path"});
    return read_own_matrices((folder / fields.text("path")).string(), study);
  }
  if (type != types[2]) throw InvalidArgument(detail::unknown_name("matrix type", type, types));
  fields.allow({"type", "condition"});
  return {.kind = Ensemble::Kind::conditioned, .condition = fields.number("condition")};
}

StudyPlan read_plan(const std::string& path) {
  const bool is_inline = detail::is_inline_json(path);
  const Json document = is_inline ? detail::parse_json(path, "study") : detail::read_json(path);
  const Fields fields(document);
  const std::int64_t version = fields.integer("version", 1);
  if (version != 1)
    detail::refuse("the file", "version", static_cast<double>(version), "1; a newer Cavity may read it");
  fields.allow({"version", "name", "rows", "columns", "matrix", "prior", "snr", "instances", "seed",
                "policies", "schedules", "constellation", "max_frame_errors", "state_evolution"});
  StudyPlan plan{
      {.name = fields.text("name", is_inline ? "study" : std::filesystem::path(path).stem().string()),
       .rows = static_cast<int>(counted(fields, "rows", {}, 1e9)),
       .columns = static_cast<int>(counted(fields, "columns", {}, 1e9))}};
  Study& study = plan.study;
  if (fields.has("matrix"))
    study.ensemble = read_ensemble(fields.get("matrix"), study,
                                   std::filesystem::path(is_inline ? "" : path).parent_path());
  if (fields.has("constellation")) study.constellation = read_constellation(fields);
  if (fields.has("prior") || !study.constellation) {
    for (const Json& prior : fields.list("prior")) study.priors.push_back(detail::factor_from_json(prior));
  }
  study.max_frame_errors = counted(fields, "max_frame_errors", 0, 1e9);
  if (fields.has("state_evolution")) {
    if (!fields.get("state_evolution").is_boolean())
      throw InvalidArgument("state_evolution must be true or false");
    study.state_evolution = fields.get("state_evolution").get<bool>();
  }
  if (fields.has("snr"))
    study.snrs = fields.get("snr").is_string() ? parse_snrs(fields.text("snr")) : fields.numbers("snr");
  study.instances = counted(fields, "instances", study.instances, 1e9);
  study.seed = counted(fields, "seed", 0, 0x1p53);
  if (fields.has("policies")) plan.policies = fields.texts("policies");
  if (fields.has("schedules")) plan.schedules = fields.texts("schedules");
  plan.resolved();
  return plan;
}

}  // namespace

Study StudyPlan::resolved() const {
  Study whole = study;
  std::vector<std::string> names = policies;
  if (names.empty()) {
    for (const Method& method : default_methods(study)) names.push_back(method.name);
  }
  std::vector<std::optional<Scheduler>> schedulers;
  schedulers.reserve(schedules.size());
  for (const std::string& name : schedules) {
    const auto own = std::ranges::find(own_schedulers, name, &Scheduler::name);
    schedulers.emplace_back(own != own_schedulers.end() ? *own : scheduler_named(name, study.seed));
  }
  if (schedulers.empty()) schedulers.emplace_back();
  for (const std::string& name : names) {
    const auto own = std::ranges::find(own_policies, name, &Policy::name);
    for (const auto& scheduler : schedulers) {
      whole.methods.push_back(own != own_policies.end() ? method_of(*own, scheduler)
                                                        : method_named(name, scheduler));
      if (whole.methods.back().kind != Method::Kind::ep) break;
    }
  }
  return whole;
}

StudyPlan read_study(const std::string& source) {
  constexpr std::array<std::string_view, 2> names{"sparse", "bpsk"};
  if (source == names[0]) return {sparse_study()};
  if (source == names[1]) return {bpsk_study()};
  if (detail::is_inline_json(source)) return read_plan(source);
  if (source.find_first_of("./") == std::string::npos) {
    throw InvalidArgument(detail::unknown_name("study", source, names) + ", or give a .json file");
  }
  try {
    return read_plan(source);
  } catch (const InvalidArgument& error) {
    throw FileError(fmt::format("{}: {}", source, error.what()));
  }
}

std::vector<double> parse_snrs(const std::string& text) {
  const bool is_range = text.find(':') != std::string::npos;
  const auto fail = [&] {
    throw InvalidArgument(
        fmt::format("snr is {}, but must be a list such as 0,5,10, or first:step:last with up to 1000 steps",
                    detail::quoted(text)));
  };
  std::vector<std::string_view> parts;
  detail::split(text, is_range ? ':' : ',', parts);
  std::vector<double> numbers;
  for (const auto part : parts) {
    const auto number = detail::parse_number(part);
    if (!number || !std::isfinite(number->value)) fail();
    numbers.push_back(number->value);
  }
  if (!is_range) return numbers;
  const double steps = numbers.size() == 3 ? (numbers[2] - numbers[0]) / numbers[1] : -1;
  if (!(steps >= 0 && steps <= 1000)) fail();
  std::vector<double> snrs;
  for (int k = 0; k <= steps + 1e-9; ++k) snrs.push_back(numbers[0] + k * numbers[1]);
  return snrs;
}

}  // namespace cavity
