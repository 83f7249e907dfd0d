#include "cavity/io/detail/prior_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "cavity/core/detail/suggest.hpp"
#include "json/factor_json.hpp"
#include "json/fields.hpp"
#include "json/prior_start.hpp"
#include "json/spelling.hpp"
#include "text/cells.hpp"
#include "text/number.hpp"

namespace cavity::detail {
namespace {

/// Labels keep their spelling, even if they are numbers.
Json short_value(std::string_view text, bool are_labels) {
  std::vector<std::string_view> parts;
  split(text, '/', parts);
  Json values = Json::array();
  for (const auto part : parts) {
    const auto number = parse_number(part);
    values.push_back(number && !are_labels ? Json(number->value) : Json(part));
  }
  return values.size() == 1 ? values.front() : values;
}

Json short_form(std::string_view text) {
  const std::size_t colon = std::min(text.find(':'), text.size());
  Json object{{"type", trimmed(text.substr(0, colon))}};
  if (colon + 1 >= text.size()) return object;
  std::vector<std::string_view> pairs;
  split(text.substr(colon + 1), ',', pairs);
  for (const auto pair : pairs) {
    const std::size_t equals = pair.find('=');
    const std::string key(trimmed(pair.substr(0, equals)));
    if (equals == std::string_view::npos) {
      throw InvalidArgument(fmt::format("{} must be key=value, with a list written as -1/1", quoted(pair)));
    }
    if (object.contains(key)) throw InvalidArgument(fmt::format("the key '{}' is given twice", key));
    object[key] = short_value(pair.substr(equals + 1), key == "levels" || key == "classes");
  }
  return object;
}

bool names_a_file(const std::string& source) {
  const std::string_view head = std::string_view(source).substr(0, source.find(':'));
  if (find_spelling(head) != nullptr) return false;
  std::error_code ignored;
  return head.find_first_of("./") != std::string_view::npos || std::filesystem::exists(source, ignored);
}

Json objects_of(const std::string& source) {
  if (is_inline_json(source)) return parse_json(source, "prior");
  return names_a_file(source) ? read_json(source) : short_form(source);
}

AnyFactor prior_from_json(const Json& object, bool complex) {
  AnyFactor prior = factor_from_json(object);
  if (object.contains("variables"))
    throw InvalidArgument("a prior has no 'variables': list them in the unknowns' order");
  if (complex ? !prior.name().starts_with("complex-") || prior.model().traits().is_prior
              : !prior.is_scalar()) {
    throw InvalidArgument(
        fmt::format("{} is not a factor on one {} variable", prior.name(), complex ? "complex" : "real"));
  }
  return prior;
}

Json with_type(Json object, bool complex) {
  if (!object.is_object() || !object.contains("type") || !object["type"].is_string()) return object;
  const auto type = object["type"].get<std::string>();
  if (complex && find_spelling(type) != nullptr && find_spelling("complex-" + type) != nullptr)
    object["type"] = "complex-" + type;
  return object;
}

Likelihood likelihood_from(const Fields& fields) {
  const std::string type = fields.text("type");
  const auto is = [&](std::string_view name, std::vector<std::string_view> keys) {
    keys.emplace_back("type");
    if (type == name) fields.allow(keys);
    return type == name;
  };
  if (is("probit", {})) return Likelihood::probit();
  if (is("logistic", {})) return Likelihood::logistic();
  if (is("poisson", {})) return Likelihood::poisson();
  if (is("gaussian", {"noise_variance"})) {
    return fields.has("noise_variance") ? Likelihood::gaussian(fields.number("noise_variance"))
                                        : Likelihood::unknown_gaussian();
  }
  if (is("student-t", {"scale", "dof"})) {
    return fields.has("scale") ? Likelihood::student_t(fields.number("scale"), fields.number("dof"))
                               : Likelihood::unknown_student_t(fields.number("dof"));
  }
  if (is("one-bit", {"noise_variance"})) return Likelihood::one_bit(fields.number("noise_variance", 0));
  if (is("quantised", {"thresholds", "noise_variance"}))
    return Likelihood::quantised(fields.numbers("thresholds"), fields.number("noise_variance", 0));
  if (is("censored", {"lower", "upper", "noise_variance"})) {
    return Likelihood::censored(
        {fields.number("lower", -HUGE_VAL), fields.number("upper", HUGE_VAL)},
        fields.has("noise_variance") ? std::optional(fields.number("noise_variance")) : std::nullopt);
  }
  const auto labels = [&](std::string_view key) {
    return fields.has(key) ? fields.texts(key) : std::vector<std::string>();
  };
  if (is("ordinal", {"link", "levels"})) {
    const std::string link = fields.text("link", "probit");
    if (std::ranges::count(link_names, link) == 0)
      throw InvalidArgument(unknown_name("link", link, link_names));
    return Likelihood::ordinal(link == "probit" ? Link::probit : Link::logistic, labels("levels"));
  }
  if (is("softmax", {"classes"})) return Likelihood::softmax(labels("classes"));
  constexpr std::array<std::string_view, 10> names{"probit",    "logistic", "poisson",   "gaussian",
                                                   "student-t", "one-bit",  "quantised", "censored",
                                                   "ordinal",   "softmax"};
  throw InvalidArgument(unknown_name("likelihood", type, names));
}

}  // namespace

PriorChoice read_priors(const std::string& source, const std::function<Guess()>& guess, bool complex) {
  Json objects;
  PriorChoice file;
  bool is_guessing = false;
  try {
    objects = objects_of(source);
    if (objects.is_array()) {
      for (const Json& object : objects)
        file.priors.push_back(prior_from_json(with_type(object, complex), complex));
      if (objects.empty()) throw InvalidArgument("the list is empty");
      return file;
    }
    objects = with_type(std::move(objects), complex);
    const std::vector<std::string> left_out = fill_in_starts(objects, [&] {
      is_guessing = true;
      const Guess start = guess();
      is_guessing = false;
      return start;
    });
    const auto keys = file.priors.emplace_back(prior_from_json(objects, complex)).learnable();
    for (const std::string& key : left_out) {
      const auto which = static_cast<std::size_t>(std::ranges::find(keys, key) - keys.begin());
      for (std::size_t component = 0; component < objects[key].size(); ++component)
        file.learned.push_back({which, component});
    }
    return file;
  } catch (const InvalidArgument& error) {
    if (is_guessing) throw;  // The data are at fault.
    throw FileError(fmt::format("prior{}{}: {}", is_inline_json(source) ? "" : " " + source,
                                objects.is_array() ? fmt::format(", entry {}", file.priors.size() + 1) : "",
                                error.what()));
  }
}

bool is_complex_prior(const std::string& source) {
  if (std::error_code ignored; std::filesystem::is_other(source, ignored)) return false;
  const auto is_complex = [](const Json& object) {
    return object.is_object() && Fields(object).text("type", "").starts_with("complex-");
  };
  try {
    const Json objects = objects_of(source);
    return is_complex(objects) ||
           (objects.is_array() && std::any_of(objects.begin(), objects.end(), is_complex));
  } catch (const Error&) {
    return false;  // read_priors() says what is wrong.
  }
}

Likelihood read_likelihood(const std::string& source) {
  try {
    return likelihood_from(Fields(short_form(source)));
  } catch (const InvalidArgument& error) {
    throw InvalidArgument(fmt::format("likelihood {}: {}", source, error.what()));
  }
}

}  // namespace cavity::detail
