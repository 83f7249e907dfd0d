#include "binding.hpp"
#include "cavity/io/detail/catalogue.hpp"

// NOLINTNEXTLINE(performance-unnecessary-value-param): nanobind declares it so.
NB_MODULE(_core, module) {
  using namespace cavity;
  using namespace cavity::python;
  nb::set_leak_warnings(false);
  module.attr("version") = CAVITY_VERSION;
  module.def("catalogue", cavity::detail::catalogue);

  // The classes are Python's own, so that they have two bases and pickle by name.
  nb::register_exception_translator([](const std::exception_ptr& thrown, void* /*payload*/) {
    const auto raise = [](const char* name, const Error& error) {
      const nb::object message = nb::bytes(error.what()).attr("decode")("utf-8", "replace");
      PyErr_SetObject(nb::module_::import_("cavity._errors").attr(name).ptr(), message.ptr());
    };
    try {
      std::rethrow_exception(thrown);
    } catch (const FactorFailure& failure) {
      failure.raise();
    } catch (const InvalidArgument& error) {
      raise("InvalidArgument", error);
    } catch (const FileError& error) {
      raise("FileError", error);
    } catch (const ImproperMessage& error) {
      raise("ImproperMessage", error);
    }
  });

  bind_factors(module);
  bind_messages(module);
  bind_updates(module);
  bind_scheduling(module);
  bind_graphs(module);
  bind_engine(module);
  bind_language(module);
  bind_linear(module);
  bind_latent(module);
  bind_mixed(module);
  bind_detection(module);
  bind_ratings(module);
  bind_studies(module);
}
