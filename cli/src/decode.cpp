#include <fmt/format.h>

#include "cavity/io/code_file.hpp"
#include "cavity/schedulers/schedulers.hpp"
#include "commands.hpp"
#include "job.hpp"
#include "linear_input.hpp"
#include "process.hpp"

namespace cavity::cli {
namespace {

constexpr Eigen::Index frames_per_batch = 64;

/// A column for each frame.
Matrix read_frames(const DecodeArguments& arguments, Eigen::Index length) {
  MatrixFile file = read_matrix(arguments.llr, arguments.dialects.of(arguments.llr));
  pass_on(file.notes);
  if (file.is_complex() || (file.rows() != length && file.columns() != length)) {
    throw FileError(
        fmt::format("{}: it is {}x{}, but must be real, with a row for each of the code's {} bits",
                    arguments.llr, file.rows(), file.columns(), length));
  }
  if (file.rows() != length) file.values.transposeInPlace();
  return std::move(file.values);
}

std::vector<Sheet::Part> tabulate_frames(const std::vector<Decoding>& decodings, Eigen::Index length) {
  std::vector<int> numbers;
  std::vector<int> valid;
  std::vector<int> sweeps;
  std::vector<int> frames;
  std::vector<int> positions;
  std::vector<int> bits;
  Vector llr(std::ssize(decodings) * length);
  Vector extrinsic(llr.size());
  for (const Decoding& one : decodings) {
    llr.segment(std::ssize(bits), length) = one.llr;
    extrinsic.segment(std::ssize(bits), length) = one.extrinsic_llr;
    numbers.push_back(static_cast<int>(numbers.size() + 1));
    valid.push_back(one.valid ? 1 : 0);
    sweeps.push_back(one.sweeps);
    frames.insert(frames.end(), length, numbers.back());
    for (int k = 1; k <= length; ++k) positions.push_back(k);
    bits.insert(bits.end(), one.bits.begin(), one.bits.end());
  }
  return {{"frames", {{"frame", numbers}, {"valid", valid}, {"sweeps", sweeps}}},
          {"bits",
           {{"frame", frames},
            {"position", positions},
            {"bit", bits},
            {"llr", llr},
            {"extrinsic_llr", extrinsic}}}};
}

}  // namespace

ExitCode execute(const DecodeArguments& arguments) {
  Console console(arguments.output);
  const CodeFile parity = read_code(arguments.parity, arguments.dialects.of(arguments.parity));
  pass_on(parity.notes);
  const Code& code = parity.code;
  const Matrix llr = read_frames(arguments, static_cast<Eigen::Index>(code.length()));
  DecoderOptions options = arguments.options;
  if (arguments.schedule != Layered::name)
    options.scheduler = scheduler_named(arguments.schedule, arguments.seed);
  std::vector<Decoding> decodings;
  for (Eigen::Index first = 0; first < llr.cols() && (first == 0 || !interrupted());
       first += frames_per_batch) {
    std::vector<Vector> batch;
    for (Eigen::Index k = first; k < std::min(first + frames_per_batch, llr.cols()); ++k)
      batch.emplace_back(llr.col(k));
    std::ranges::move(detail::decode_part(code, batch, first + 1, options), std::back_inserter(decodings));
    if (console.progress_is_due()) warn(fmt::format("{} of {} frames", decodings.size(), llr.cols()));
  }
  const auto valid = std::ranges::count(decodings, true, &Decoding::valid);
  Status status = valid < llr.cols() ? Status::max_sweeps : Status::completed;
  if (std::ssize(decodings) < llr.cols()) status = Status::stopped;
  console.deliver(report(Sheet{.tables = tabulate_frames(decodings, llr.rows()), .status = status}, nullptr,
                         console.format()));
  if (valid < llr.cols()) warn(fmt::format("the checks hold in only {} of {} frames", valid, llr.cols()));
  return valid == llr.cols() ? success : not_converged;
}

}  // namespace cavity::cli
