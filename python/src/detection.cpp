#include "binding.hpp"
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
                      Flag max_log, Flag probabilities, int threads) {
  const Constellation constellation(points);
  const DetectorOptions options = detail::assemble_detector(sweeps, classic, max_log, threads);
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
  without_gil([&] { detect_each(first, count, get, keep, constellation, options); }, threads);
  nb::dict answer;
  answer["indices"] = std::move(indices);
  answer["llr"] = std::move(llr);
  answer["extrinsic_llr"] = std::move(extrinsic);
  answer["probabilities"] = std::move(chances);
  answer["completed"] = std::move(completed);
  return answer;
}

}  // namespace

void bind_detection(nb::module_& module) {
  module.def("detect", detect_batch);
  module.def("qam", [](int order) { return Constellation::qam(order).points(); });
  module.def("pam", [](int order) { return Constellation::pam(order).points(); });
  module.def("psk", [](int order) { return Constellation::psk(order).points(); });
}

}  // namespace cavity::python
