file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
cavity_add_library(core ${sources})
target_link_libraries(cavity_core PUBLIC Eigen3::Eigen PRIVATE cavity_linalg Boost::headers)
cavity_use_openmp(cavity_core)
# Its folders are small, and each unit would parse Eigen again.
list(FILTER sources EXCLUDE REGEX "/families/[^/]*$")
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP src)
list(FILTER sources INCLUDE REGEX "/src/plan/")
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP plan)
# The junction tree needs no Eigen.
list(FILTER sources INCLUDE REGEX "/plan/discrete/[^/]*$")
list(FILTER sources EXCLUDE REGEX "/block.cpp$")
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP discrete)
