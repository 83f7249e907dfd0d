include(${doctest_DIR}/doctest.cmake)

add_library(cavity_test_main STATIC support/main.cpp)
target_link_libraries(cavity_test_main PUBLIC doctest::doctest Boost::headers)
target_include_directories(cavity_test_main PUBLIC .)
target_compile_definitions(cavity_test_main PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS
                                                   CAVITY_TESTS="${CMAKE_CURRENT_SOURCE_DIR}")

# One program for each folder, named after it.
function(cavity_add_tests folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(test_${folder} ${sources})
  target_link_libraries(test_${folder} PRIVATE cavity_test_main ${ARGN})
  cavity_compile_options(test_${folder})
  cavity_unity_build(test_${folder})
  cavity_optimise_lightly(test_${folder})
  # These two work out their references in heavy arithmetic.
  if(NOT folder MATCHES "factors|models")
    cavity_allow_quick_build(test_${folder})
  endif()
  doctest_discover_tests(test_${folder} TEST_PREFIX "${folder}: ")
endfunction()

cavity_add_tests(linalg cavity_linalg)
cavity_add_tests(core cavity::cavity)
target_include_directories(test_core PRIVATE ${PROJECT_SOURCE_DIR}/core/src)
cavity_add_tests(factors cavity::cavity)
cavity_add_tests(plan cavity::cavity)
cavity_add_tests(schedulers cavity::cavity)
cavity_add_tests(models cavity::cavity)
cavity_add_tests(studies cavity::cavity)

add_test(NAME "core: each folder uses only those before it"
         COMMAND ${CMAKE_COMMAND} -DSOURCES=${PROJECT_SOURCE_DIR}/core/src -P ${CMAKE_CURRENT_SOURCE_DIR}/core/folders.cmake)

if(CAVITY_BUILD_CLI)
  add_library(cavity_fuzz_targets OBJECT fuzz/targets.cpp)
  target_link_libraries(cavity_fuzz_targets PUBLIC cavity::io)
  target_include_directories(cavity_fuzz_targets PUBLIC .)
  cavity_compile_options(cavity_fuzz_targets)
  cavity_optimise_lightly(cavity_fuzz_targets)
  # Only Clang can link it, so it is built on request.
  add_executable(cavity_fuzz EXCLUDE_FROM_ALL fuzz/main.cpp)
  target_link_libraries(cavity_fuzz PRIVATE cavity_fuzz_targets)
  target_link_options(cavity_fuzz PRIVATE -fsanitize=fuzzer)

  cavity_add_tests(io cavity_fuzz_targets)
  cavity_add_tests(cli cavity::core nlohmann_json::nlohmann_json)
  target_compile_definitions(test_cli PRIVATE CAVITY_PROGRAM="$<TARGET_FILE:cavity_cli>")
  add_dependencies(test_cli cavity_cli)
endif()

foreach(release 0.1 0.2)
  string(REPLACE . _ target release_${release})
  add_executable(${target} compatibility/${release}/program.cpp)
  target_link_libraries(${target} PRIVATE cavity::cavity)
  cavity_optimise_lightly(${target})
  add_test(NAME "compatibility: a program for release ${release}" COMMAND ${target})
endforeach()
