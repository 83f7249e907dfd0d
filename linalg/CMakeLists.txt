# A private library. It is linked into each library that uses it and exports nothing from there, so neither it
# nor its headers are installed.
add_library(cavity_linalg STATIC)
if(CAVITY_USE_BLAS AND LAPACK_FOUND)
  target_sources(cavity_linalg PRIVATE src/blas_lapack.cpp src/narrow_solve.cpp)
  target_link_libraries(cavity_linalg PRIVATE LAPACK::LAPACK)
else()
  target_sources(cavity_linalg PRIVATE src/blas_eigen.cpp)
  target_link_libraries(cavity_linalg PRIVATE Eigen3::Eigen)
endif()
cavity_library_options(cavity_linalg)
set_target_properties(cavity_linalg PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
