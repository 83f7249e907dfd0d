file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
cavity_add_library(factors ${sources})
target_link_libraries(cavity_factors PUBLIC cavity::core PRIVATE cavity_linalg Boost::headers)
