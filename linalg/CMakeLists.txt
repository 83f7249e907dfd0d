# A private library. It is linked into each library that uses it and exports nothing from there, so neither it
# nor its headers are installed.
file(GLOB sparse_sources CONFIGURE_DEPENDS src/sparse/*.cpp)
add_library(cavity_linalg STATIC ${sparse_sources})
target_link_libraries(cavity_linalg PRIVATE Eigen3::Eigen)
cavity_unity_build(cavity_linalg)
if(CAVITY_USE_BLAS AND LAPACK_FOUND)
  target_sources(cavity_linalg PRIVATE src/blas_lapack.cpp src/narrow_solve.cpp)
  target_link_libraries(cavity_linalg PRIVATE LAPACK::LAPACK)
else()
  target_sources(cavity_linalg PRIVATE src/blas_eigen.cpp)
endif()
cavity_library_options(cavity_linalg)
set_target_properties(cavity_linalg PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
