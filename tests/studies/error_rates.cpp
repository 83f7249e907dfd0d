#include "cavity/cavity.hpp"
#include "cavity/studies/study.hpp"
#include "support/checks.hpp"

using namespace cavity;

TEST_CASE("BPSK over Rayleigh fading has its closed-form error rate, and each point stops at its errors") {
  Study study{.rows = 1,
              .columns = 1,
              .snrs = {0, 10, 60},
              .methods = {method_named("auto"), method_named("exact")},
              .instances = 20000 / support::slice,
              .constellation = Constellation::pam(2),
              .max_frame_errors = 300 / support::slice};
  const StudyResult result = run_study(study);
  for (const StudyPoint& point : result.points) {
    const double ratio = std::pow(10, point.snr / 10);
    const Figure rate = point.ber.value();
    const double truth = (1 - std::sqrt(ratio / (1 + ratio))) / 2;
    CHECK(std::abs(truth - rate.value) < rate.high - rate.low);
    const auto errors = std::ranges::count(point.trials, 1, &Trial::symbol_errors);
    if (point.snr < 60)
      CHECK((std::cmp_equal(errors, study.max_frame_errors) && point.trials.back().symbol_errors == 1));
  }
  const StudyPoint& clean = result.at("auto", 60);
  CHECK(clean.trials.size() == study.instances);
  CHECK(clean.fer.value().high ==
        support::relative(1 - std::pow(0.025, 1.0 / static_cast<double>(study.instances)), 1e-9));
  study.threads = 1;
  CHECK(run_study(study).at("auto", 10).trials.size() == result.at("auto", 10).trials.size());
}

TEST_CASE("the interval of a symbol error rate allows for errors that come together") {
  if (support::slice > 1) return;
  Study study{.rows = 8,
              .columns = 8,
              .snrs = {17},
              .methods = {method_named("auto")},
              .instances = 20000,
              .constellation = Constellation::qam(16)};
  const StudyPoint whole = run_study(study).points[0];
  int covered = 0;
  for (auto first = whole.trials.begin(); first < whole.trials.end(); first += 100) {
    StudyResult part{.points = {{.trials = {first, first + 100}}}};
    summarise(study, part);
    const Figure rate = part.points[0].ser.value();
    covered += rate.low < whole.ser.value().value && whole.ser.value().value < rate.high ? 1 : 0;
    CHECK(rate.high < 4 * rate.low + 0.03);
  }
  CHECK(covered >= 186);
}

TEST_CASE("the baselines of a detection study fall in order") {
  const StudyResult result = run_study({.rows = 4,
                                        .columns = 4,
                                        .snrs = {10},
                                        .instances = 3000 / support::slice,
                                        .constellation = Constellation::qam(4)});
  const auto lost = [&](std::string_view method) {
    return result.at(method, 10).information_lost.value().value;
  };
  CHECK(lost("exact") < lost("auto"));
  CHECK(lost("auto") < lost("classic"));
  CHECK(result.at("classic", 10).ser.value().value < result.at("lmmse", 10).ser.value().value);
  CHECK_ERROR(InvalidArgument, "'oracle' takes no constellation",
              run_study({.rows = 1,
                         .columns = 1,
                         .methods = {method_named("oracle")},
                         .constellation = Constellation::pam(2)}));
}

TEST_CASE("complex instances have their ensemble's moments, and the SNR allows for a matrix's gain") {
  Study study{.rows = 3,
              .columns = 2,
              .ensemble = {.kind = Ensemble::Kind::correlated, .correlation = 0.5, .row_correlation = 0.8},
              .priors = {ComplexLaplace{.scale = 2}}};
  constexpr int count = 6000;
  Complex across;
  double power = 0;
  double noise = 0;
  for (int k = 0; k < count; ++k) {
    const ComplexInstance drawn = draw_complex_instance(study, k, 10);
    across += drawn.matrix(0, 0) * std::conj(drawn.matrix(2, 1));
    power += drawn.signal.squaredNorm() / (2 * count);
    noise += (drawn.observations - drawn.matrix.lazyProduct(drawn.signal)).squaredNorm() / (3 * count);
  }
  CHECK(std::abs(across / (count / 2.0) - 0.8 * 0.8 * 0.5) < 0.04);
  CHECK(power == support::relative(24, 0.05));
  CHECK(noise == support::relative(2.4, 0.03));

  study.ensemble = {.kind = Ensemble::Kind::conditioned, .condition = 1};
  const ComplexMatrix unitary = draw_complex_instance(study, 0, 0).matrix;
  CHECK(support::gap(unitary.adjoint().lazyProduct(unitary), 1.5 * ComplexMatrix::Identity(2, 2)) < 1e-12);
  study.ensemble = Ensemble::of({ComplexMatrix::Ones(3, 2), ComplexMatrix::Constant(3, 2, {0, 3})});
  CHECK(draw_complex_instance(study, 3, 0).matrix(0, 0) == Complex(0, 3));
  CHECK(draw_complex_instance(study, 3, 0).noise_variance == support::relative(24 * 10, 1e-6));
  study.priors = {Laplace{}};
  CHECK_ERROR(InvalidArgument, "matrix 1 is complex, but the prior is real", draw_instance(study, 1, 0));
}
