set(cavity_origin $<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>)

# The language level and warnings for code that this project compiles. None of it reaches consumers.
function(cavity_compile_options target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers
                                             -fno-math-errno)
    # GCC 12 takes an empty std::optional for an uninitialised value, and std::string's moves for overlaps.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-restrict>)
    if(CAVITY_WARNINGS_AS_ERRORS)
      target_compile_options(${target} PRIVATE -Werror)
    endif()
  endif()
endfunction()

# Compiles each folder directly under src/, with the folders inside it, as one unit, which parses Eigen once for all
# its files. So the names in their anonymous namespaces must differ.
function(cavity_unity_build target)
  if(NOT CAVITY_UNITY_BUILD)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    string(REGEX REPLACE "(/src/[^/]+)/.*" "\\1" folder ${folder})
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# One library folder. It sees the headers of the folders that it links and no others, which is what keeps
# the dependencies pointing one way.
function(cavity_library_options target)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                       PRIVATE ${CMAKE_CURRENT_SOURCE_DIR}/src)
  cavity_compile_options(${target})
  # A consumer that names no build type should not get an engine that is fifty times slower.
  target_compile_options(${target} PRIVATE $<$<AND:$<CONFIG:>,$<CXX_COMPILER_ID:GNU,Clang,AppleClang>>:-O2>)
endfunction()

# A public library. These are shared, and bind their own functions, so that a consumer's copy of an Eigen template,
# compiled for another instruction set, never stands in for ours.
function(cavity_add_library name)
  set(target cavity_${name})
  add_library(${target} SHARED ${ARGN})
  add_library(cavity::${name} ALIAS ${target})
  target_link_libraries(${target} PRIVATE fmt::fmt)
  cavity_library_options(${target})
  cavity_unity_build(${target})
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    target_compile_options(${target} PRIVATE -fno-semantic-interposition)
    target_link_options(${target} PRIVATE LINKER:-Bsymbolic-functions)
  endif()
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name} INSTALL_RPATH ${cavity_origin}
                                             CXX_VISIBILITY_PRESET default)
  if(CAVITY_INSTALL)
    set_target_properties(${target} PROPERTIES SOVERSION ${PROJECT_VERSION})
    install(TARGETS ${target} EXPORT cavity INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    install(DIRECTORY include/ TYPE INCLUDE)
  endif()
endfunction()

function(cavity_use_openmp target)
  if(CAVITY_USE_OPENMP AND OpenMP_CXX_FOUND)
    target_link_libraries(${target} PRIVATE OpenMP::OpenMP_CXX)
  endif()
endfunction()

# For code that does little arithmetic: under the sanitizers ./dev leaves it unoptimised, which halves its build.
# Call it last, since the last level given counts.
function(cavity_allow_quick_build target)
  if(CAVITY_DETAIL_QUICK_BUILD)
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
  endif()
endfunction()

# For code whose time goes into compiling it, not running it.
function(cavity_optimise_lightly target)
  target_compile_options(${target} PRIVATE $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU,Clang>>:-O1>)
endfunction()
