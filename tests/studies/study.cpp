#include "cavity/studies/study.hpp"

#include "cavity/cavity.hpp"
#include "support/checks.hpp"

using namespace cavity;

TEST_CASE("any split of a study over threads or instances gives the same trials") {
  Study study = bpsk_study();
  study.snrs = {3, 8};
  study.instances = 12;
  study.threads = 1;
  const StudyResult whole = run_study(study);
  study.threads = 3;
  const StudyResult threaded = run_study(study);
  study.first_instance = 7;
  study.instances = 5;
  study.snrs = {8};
  const StudyResult part = run_study(study);
  REQUIRE(part.points.size() == 12);
  for (const StudyPoint& point : part.points) {
    CHECK(point.trials[2].error == whole.at(point.method, 8).trials[9].error);
    CHECK(threaded.at(point.method, 3).nmse_db->low == whole.at(point.method, 3).nmse_db->low);
  }
  study.seed = 1;
  CHECK(run_study(study).points[0].trials[0].error != part.points[0].trials[0].error);
}

TEST_CASE("with Gaussian priors a study's figures are those of theory") {
  // Orthogonal rows of unit length at 0 dB leave half of each unknown's variance.
  const StudyResult result = run_study({.rows = 6,
                                        .columns = 6,
                                        .ensemble = {.kind = Ensemble::Kind::conditioned},
                                        .priors = {GaussianPrior{0, 4}},
                                        .snrs = {0},
                                        .methods = {method_named("auto")},
                                        .instances = 3000});
  const StudyPoint& point = result.points[0];
  CHECK(point.nmse_db->high < -250);
  const Figure& error = point.signal_nmse_db;
  CHECK(std::abs(error.value - 10 * std::log10(0.5)) < error.high - error.low);
  CHECK(point.coverage.high - point.coverage.low ==
        support::relative(2 * 1.96 * std::sqrt(0.9 * 0.1 / 18000), 0.2));
  CHECK(std::abs(point.coverage.value - 0.9) < 0.01);
  CHECK(point.width.value == support::near(2 * 1.6448536 * std::sqrt(2), 1e-6));
}

TEST_CASE("instances have the stated power, correlation and condition") {
  Study study{.rows = 2, .columns = 20000};
  for (const AnyFactor& prior : std::vector<AnyFactor>{Laplace{1, 2}, StudentT{0, 2, 9}, Exponential{3},
                                                       Uniform{1, 4}, SpikeSlab{0.5, 1, 2}}) {
    study.priors = {prior};
    const Instance instance = draw_instance(study, 0, 10);
    CHECK(instance.signal.squaredNorm() / study.columns ==
          support::relative(10 * instance.noise_variance, 0.06));
  }
  study.ensemble = {.kind = Ensemble::Kind::correlated, .correlation = 0.6};
  const Vector row = draw_instance(study, 0, 0).matrix.row(0);
  CHECK(row.head(19999).dot(row.tail(19999)) == support::relative(0.6, 0.06));

  study.columns = 5;
  study.ensemble = {.kind = Ensemble::Kind::conditioned, .condition = 10};
  const Matrix matrix = draw_instance(study, 0, 0).matrix;
  const Matrix gram = matrix.lazyProduct(matrix.transpose());
  CHECK(gram.trace() == support::near(2, 1e-12));
  CHECK(gram(0, 0) * gram(1, 1) - gram(0, 1) * gram(0, 1) == support::near(400.0 / 101 / 101, 1e-12));
}

TEST_CASE("the paper's findings hold on its sparse setup") {
  Study study = sparse_study();
  study.snrs = {0};
  study.instances = 200;
  const StudyResult result = run_study(study);
  const auto level = [&](const char* method) { return result.at(method, 0).nmse_db->value; };
  CHECK(level("noise-unbiasing") < level("lmmse"));
  CHECK(level("clipping") < level("noise-unbiasing"));
  CHECK(level("continuation") < level("clipping") - 15);
  CHECK(level("auto") < level("continuation") + 1);
  CHECK(level("refined") < level("auto") - 15);
}

TEST_CASE("a study takes a user's policy, can be stopped, and names bad input") {
  struct Never {
    static Decision decide(const PendingUpdate& /*update*/) { return Decision::rejected; }
  };
  Study study = bpsk_study();
  study.methods = {method_of(Never{}), method_named("lmmse")};
  study.threads = 1;
  study.on_progress = [](std::size_t done, std::size_t /*total*/) { return done < 4; };
  const StudyResult result = run_study(study);
  CHECK(result.stopped);
  CHECK(result.instances == 4);
  CHECK(result.at("custom", 5).converged.value == 0);
  CHECK(result.at("custom", 5).nmse_db->value == support::near(result.at("lmmse", 5).nmse_db->value, 1e-9));

  study.on_progress = nullptr;
  study.keep_going = [] { return false; };
  CHECK(run_study(study).instances == 1);

  study.priors = {StudentT{.dof = 1}};
  CHECK_ERROR(InvalidArgument, "has no variance", run_study(study));
  study.priors = {Binomial{1, 2}};
  CHECK_ERROR(InvalidArgument, "no way to draw from a binomial", run_study(study));
  study.rows = 0;
  CHECK_ERROR(InvalidArgument, "rows is 0", run_study(study));
}
