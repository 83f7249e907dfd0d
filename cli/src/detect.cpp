#include <fmt/format.h>

#include <filesystem>

#include "cavity/models/detail/assembly.hpp"
#include "commands.hpp"
#include "job.hpp"
#include "linear_input.hpp"
#include "process.hpp"

namespace cavity::cli {
namespace {

constexpr Eigen::Index problems_per_batch = 1024;

Constellation choose_constellation(const DetectArguments& arguments) {
  if (arguments.pam != 0) return Constellation::pam(arguments.pam);
  if (arguments.psk != 0) return Constellation::psk(arguments.psk);
  if (arguments.constellation.empty()) return Constellation::qam(arguments.qam);
  const bool is_name = arguments.constellation.find_first_of("./") == std::string::npos &&
                       !std::filesystem::exists(arguments.constellation);
  if (is_name) return Constellation::named(arguments.constellation);
  const MatrixFile file =
      read_matrix(arguments.constellation, arguments.dialects.of(arguments.constellation));
  pass_on(file.notes);
  const ComplexMatrix points = file.complex();
  if (points.rows() > 1 && points.cols() > 1)
    throw FileError(arguments.constellation + ": it must be one row or column of points, such as 1-1i");
  return Constellation({points.data(), points.data() + points.size()});
}

Matrix read_prior_llr(const DetectArguments& arguments, Eigen::Index symbols, int bits) {
  const std::string& path = arguments.prior_llr;
  if (path.empty()) return {};
  MatrixFile file = read_matrix(path, arguments.dialects.of(path));
  pass_on(file.notes);
  if (file.is_complex() || file.values.rows() != symbols || file.values.cols() != bits) {
    throw FileError(fmt::format("{}: it is {}x{}, but must be real and {}x{}: symbols by bits", path,
                                file.values.rows(), file.values.cols(), symbols, bits));
  }
  return std::move(file.values);
}

Sheet::Part tabulate(const std::vector<Detection>& detections, const std::vector<std::string>& transmitters,
                     int bits) {
  std::vector<int> problems;
  std::vector<int> indices;
  std::vector<std::string> names;
  std::vector<std::string> statuses;
  Matrix numbers(detections.size() * transmitters.size(), 3 + 2 * bits);
  for (std::size_t k = 0; k < detections.size(); ++k) {
    const Detection& one = detections[k];
    numbers.middleRows(std::ssize(names), one.symbols.size()) << one.symbols.real(), one.symbols.imag(),
        one.probabilities.rowwise().maxCoeff(), one.llr, one.extrinsic_llr;
    problems.insert(problems.end(), transmitters.size(), static_cast<int>(k + 1));
    statuses.insert(statuses.end(), transmitters.size(), std::string(to_string(one.status)));
    indices.insert(indices.end(), one.indices.begin(), one.indices.end());
    names.insert(names.end(), transmitters.begin(), transmitters.end());
  }
  Sheet::Part table{"symbols", {{"problem", problems}, {"name", names}, {"index", indices}}};
  std::vector<std::string> headers{"real", "imag", "probability"};
  for (int k = 0; k < 2 * bits; ++k)
    headers.push_back(fmt::format("{}{}", k < bits ? "llr" : "extrinsic_llr", k % bits));
  for (Eigen::Index j = 0; j < numbers.cols(); ++j)
    table.columns.push_back({headers[j], Vector(numbers.col(j))});
  table.columns.push_back({"status", statuses});
  return table;
}

}  // namespace

ExitCode execute(const DetectArguments& arguments) {
  Console console(arguments.output);
  const LinearInput data(arguments);
  const std::optional<ComplexNoise> noise = data.complex_noise();
  if (!noise) throw InvalidArgument("detect needs --noise-variance or --noise-covariance");
  const Constellation constellation = choose_constellation(arguments);
  const ComplexMatrix channel = data.matrix.complex();
  const ComplexMatrix received = data.observations.complex();
  const Matrix prior_llr = read_prior_llr(arguments, received.cols() * channel.cols(), constellation.bits());
  const detail::ThreadLimit limit(arguments.threads);
  const DetectorOptions options =
      detail::assemble_detector(arguments.sweeps, arguments.classic, arguments.max_log, arguments.threads);

  const Eigen::Index at_once = arguments.exact ? 1 : problems_per_batch;
  std::vector<Detection> detections;
  while (std::ssize(detections) < received.cols() && (detections.empty() || !interrupted())) {
    std::vector<Reception> batch;
    for (auto k = std::ssize(detections); k < received.cols() && std::ssize(batch) < at_once; ++k) {
      batch.push_back({channel, received.col(k), *noise});
      if (prior_llr.size() > 0)
        batch.back().prior_llr = prior_llr.middleRows(k * channel.cols(), channel.cols());
    }
    if (arguments.exact) {
      detections.push_back(detect_exactly(batch.front(), constellation));
    } else {
      std::ranges::move(detect(batch, constellation, options), std::back_inserter(detections));
    }
    if (console.progress_is_due()) warn(fmt::format("{} of {} problems", detections.size(), received.cols()));
  }
  Sheet::Part table = tabulate(detections, names_of(data.matrix), constellation.bits());
  if (prior_llr.size() == 0)
    std::erase_if(table.columns,
                  [](const Sheet::Column& column) { return column.name.starts_with("extrinsic"); });
  const auto done = std::ranges::count_if(detections, succeeded, &Detection::status);
  Status status = done < received.cols() ? Status::stopped : Status::completed;
  if (done < std::ssize(detections)) status = Status::blocked;
  console.deliver(report(Sheet{.tables = {std::move(table)}, .status = status}, nullptr, console.format()));
  if (done < received.cols())
    warn(fmt::format("only {} of {} problems were completed", done, received.cols()));
  return done == received.cols() ? success : not_converged;
}

}  // namespace cavity::cli
