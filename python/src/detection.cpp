#include "binding.hpp"
#include "cavity/core/detail/parallel_for.hpp"
#include "cavity/io/code_file.hpp"
#include "cavity/models/detail/assembly.hpp"

namespace cavity::python {
namespace {

template <class T, std::size_t dimensions>
using Packed = nb::ndarray<const T, nb::ndim<dimensions>, nb::c_contig, nb::device::cpu>;

template <class T>
using ByRows = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor | Eigen::DontAlign>;

template <class T>
Eigen::Map<const ByRows<T>> slice(const Packed<T, 3>& array, std::size_t index) {
  const std::size_t held = array.shape(0) == 1 ? 0 : index;
  return {array.data() + held * array.shape(1) * array.shape(2), static_cast<Eigen::Index>(array.shape(1)),
          static_cast<Eigen::Index>(array.shape(2))};
}

/// An array of one entry serves the whole batch. The noise is 1×1 for a variance, and a column for one on
/// each receiver. Each result has a row for each vector.
nb::dict detect_batch(const Packed<Complex, 3>& channels, const Packed<Complex, 3>& received,
                      const Packed<Complex, 3>& noise, const Packed<double, 3>& prior_llr,
                      const std::vector<Complex>& points, std::size_t first, int sweeps, Flag classic,
                      Flag max_log, Flag probabilities, Flag exact, const nb::dict& design, int threads) {
  const Constellation constellation(points);
  DetectorOptions options = detail::assemble_detector(sweeps, classic, max_log, threads);
  options.policy = policy_from(design["policy"]);
  if (!design["stages"].is_none()) options.stages = stages_from(design["stages"]);
  if (!design["schedule"].is_none())
    options.scheduler = scheduler_from(design["schedule"], nb::cast<std::uint64_t>(design["seed"]));
  const auto count = static_cast<Eigen::Index>(received.shape(0));
  const auto transmitters = static_cast<Eigen::Index>(channels.shape(2));
  ByRows<int> indices(count, transmitters);
  ByRows<double> llr(count, transmitters * constellation.bits());
  ByRows<double> extrinsic(count, llr.cols());
  ByRows<double> chances(count, probabilities ? transmitters * std::ssize(points) : 0);
  Eigen::Matrix<bool, Eigen::Dynamic, 1> completed(count);
  const auto reception = [&](std::size_t k) {
    const auto covariance = slice(noise, k);
    Reception one{slice(channels, k), slice(received, k), covariance(0, 0).real(), slice(prior_llr, k)};
    if (covariance.rows() > 1) one.noise = detail::noise_from<ComplexMatrix>(covariance);
    return one;
  };
  const auto keep = [&](std::size_t k, const Detection& detection) {
    const auto row = static_cast<Eigen::Index>(k - first);
    std::ranges::copy(detection.indices, &indices(row, 0));
    ByRows<double>::Map(llr.data() + row * llr.cols(), transmitters, constellation.bits()) = detection.llr;
    ByRows<double>::Map(extrinsic.data() + row * llr.cols(), transmitters, constellation.bits()) =
        detection.extrinsic_llr;
    if (probabilities)
      ByRows<double>::Map(&chances(row, 0), transmitters, std::ssize(points)) = detection.probabilities;
    completed[row] = succeeded(detection.status);
  };
  const auto get = [&](std::size_t k) { return reception(k - first); };
  const auto enumerate = [&](std::size_t k, int /*thread*/) {
    keep(first + k, detect_exactly(reception(k), constellation));
  };
  without_gil(
      [&] {
        exact ? detail::parallel_for(count, threads, 1, enumerate)
              : detect_each(first, count, get, keep, constellation, options);
      },
      threads);
  nb::dict answer;
  answer["indices"] = std::move(indices);
  answer["llr"] = std::move(llr);
  answer["extrinsic_llr"] = std::move(extrinsic);
  answer["probabilities"] = std::move(chances);
  answer["completed"] = std::move(completed);
  return answer;
}

using BitRow = Eigen::Matrix<std::uint8_t, 1, Eigen::Dynamic>;

/// A row for each frame.
nb::dict decode_batch(const Code& code, const ByRows<double>& llr, std::size_t first, nb::handle schedule,
                      std::uint64_t seed, int max_sweeps, double step, Flag stop_early, int threads) {
  DecoderOptions options{max_sweeps, {}, step, stop_early, threads};
  if (!schedule.equal(nb::cast(Layered::name))) options.scheduler = scheduler_from(schedule, seed);
  std::vector<Vector> frames;
  for (const auto& frame : llr.rowwise()) frames.emplace_back(frame);
  const auto decodings =
      without_gil([&] { return detail::decode_part(code, frames, first, options); }, threads);
  ByRows<std::uint8_t> bits(llr.rows(), llr.cols());
  ByRows<double> extrinsic(llr.rows(), llr.cols());
  std::vector<bool> valid;
  std::vector<int> sweeps;
  for (const Decoding& one : decodings) {
    bits.row(std::ssize(valid)) = BitRow::Map(one.bits.data(), llr.cols());
    extrinsic.row(std::ssize(valid)) = one.extrinsic_llr;
    valid.push_back(one.valid);
    sweeps.push_back(one.sweeps);
  }
  return put(nb::dict(), "bits", bits, "extrinsic_llr", extrinsic, "valid", valid, "sweeps", sweeps);
}

void bind_codes(nb::module_& module) {
  using Checks = std::vector<std::vector<VariableId>>;
  nb::class_<Code>(module, "Code")
      .def("length", &Code::length)
      .def("checks", &Code::checks)
      .def("graph", &Code::graph)
      .def("__getstate__", [](const Code& code) { return std::pair(code.length(), code.checks()); })
      .def("__setstate__", [](Code& code, const std::pair<Eigen::Index, Checks>& state) {
        std::vector<Eigen::Triplet<double>> ones;
        for (std::size_t row = 0; row < state.second.size(); ++row) {
          for (const VariableId bit : state.second[row]) ones.emplace_back(row, bit, 1);
        }
        SparseMatrix parity(std::ssize(state.second), state.first);
        parity.setFromTriplets(ones.begin(), ones.end());
        new (&code) Code(parity);
      });
  nb::class_<Encoder>(module, "Encoder")
      .def("positions", &Encoder::positions)
      .def("encode", [](const Encoder& encoder, const ByRows<std::uint8_t>& messages, Eigen::Index length) {
        ByRows<std::uint8_t> words(messages.rows(), length);
        for (Eigen::Index k = 0; k < messages.rows(); ++k)
          words.row(k) =
              BitRow::Map(encoder.encode({messages.row(k).begin(), messages.row(k).end()}).data(), length);
        return words;
      });
  module.def("encoder", [](const Code& code) { return without_gil([&] { return Encoder(code); }); });
  module.def("code", [](nb::handle parity) {
    return std::visit([](const auto& held) { return Code(held); }, any_matrix<double>(parity));
  });
  module.def("read_code", [](const Path& path) {
    CodeFile file = without_gil([&] { return read_code(path); });
    return std::pair(std::move(file.code), std::move(file.notes));
  });
  module.def("decode", decode_batch);
}

}  // namespace

void bind_detection(nb::module_& module) {
  bind_codes(module);
  module.def("detect", detect_batch);
  module.def("constellation", [](std::string_view name) { return Constellation::named(name).points(); });
  module.def("qam", [](int order) { return Constellation::qam(order).points(); });
  module.def("pam", [](int order) { return Constellation::pam(order).points(); });
  module.def("psk", [](int order) { return Constellation::psk(order).points(); });
}

}  // namespace cavity::python
