cmake_minimum_required(VERSION 3.20)
project(nukernel LANGUAGES C)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)

set(gmp_hints $ENV{GMP_ROOT} $ENV{CONDA_PREFIX})
find_path(GMP_INCLUDE_DIR gmp.h HINTS ${gmp_hints} PATHS /opt/homebrew PATH_SUFFIXES include)
find_library(GMP_LIBRARY gmp HINTS ${gmp_hints} PATHS /opt/homebrew PATH_SUFFIXES lib)
if(NOT GMP_INCLUDE_DIR OR NOT GMP_LIBRARY)
  message(FATAL_ERROR
    "nukernel needs GMP and its headers. Install them, then try again:\n"
    "  Debian, Ubuntu:  sudo apt-get install libgmp-dev\n"
    "  Fedora, RHEL:    sudo dnf install gmp-devel\n"
    "  macOS:           brew install gmp\n"
    "  conda:           conda install -c conda-forge gmp\n"
    "For a GMP in another place, set GMP_ROOT to its prefix.")
endif()

function(add_cython_module path)
  cmake_path(GET path STEM name)
  set(source ${PROJECT_SOURCE_DIR}/${path})
  add_custom_command(
    OUTPUT ${name}.c
    COMMAND Python::Interpreter -m cython -3 --depfile --module-name nukernel.${name}
            -X boundscheck=False,wraparound=False,cdivision=True,initializedcheck=False
            -I ${PROJECT_SOURCE_DIR}/src -I ${PROJECT_SOURCE_DIR}/src/bindings
            ${source} -o ${PROJECT_BINARY_DIR}/${name}.c
    DEPENDS ${source}
    DEPFILE ${name}.c.dep
    VERBATIM)
  python_add_library(${name} MODULE ${PROJECT_BINARY_DIR}/${name}.c WITH_SOABI)
  target_include_directories(${name} PRIVATE src)
  # The error bounds count every rounding, so the compiler must not fuse operations by itself.
  target_compile_options(${name} PRIVATE -ffp-contract=off -fno-math-errno -fno-trapping-math)
  install(TARGETS ${name} DESTINATION nukernel)
endfunction()

add_cython_module(src/_core.pyx)
target_sources(_core PRIVATE src/closed_form/transform.c)
target_include_directories(_core PRIVATE ${GMP_INCLUDE_DIR})
target_link_libraries(_core PRIVATE ${GMP_LIBRARY} Threads::Threads)
# INSTALL_RPATH_USE_LINK_PATH would skip a GMP inside the checkout, where bootstrap.sh may put it.
cmake_path(GET GMP_LIBRARY PARENT_PATH gmp_folder)
if(NOT gmp_folder IN_LIST CMAKE_C_IMPLICIT_LINK_DIRECTORIES)
  set_target_properties(_core PROPERTIES INSTALL_RPATH ${gmp_folder})
endif()

add_cython_module(src/series/_series.pyx)
add_cython_module(src/moments/_moments.pyx)
