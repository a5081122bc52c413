cmake_minimum_required(VERSION 3.25)
project(rfid-utils VERSION 0.2.0 DESCRIPTION "Command-line tools for industrial RFID readers" LANGUAGES CXX)

option(RFID_WERROR "Treat warnings as errors" OFF)
option(RFID_BY_FOLDER "Compile each folder as one unit" ON)
set(RFID_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O2" CACHE STRING "" FORCE)
endif()

include(GNUInstallDirs)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
# clang would hide the public functions too, since it goes by the namespace block that holds their definitions.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  set(CMAKE_CXX_VISIBILITY_PRESET hidden)
endif()
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
file(RELATIVE_PATH library_from_tools ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set(CMAKE_INSTALL_RPATH $ORIGIN/${library_from_tools})

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                    -ffunction-sections -fdata-sections)
# For the tools too, since they share the library's precompiled headers.
add_compile_options(-fPIC)
# g++ 12 sees overlaps and overruns in correct uses of std::string and std::vector, and on armhf recalls g++ 7.
add_compile_options("$<$<CXX_COMPILER_ID:GNU>:-Wno-psabi;-Wno-restrict;-Wno-array-bounds;-Wno-stringop-overflow>")
# It takes a source that a folder's unit includes for a header.
add_compile_options("$<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>")
# libstdc++ 12's own std::stable_sort uses a function that it has deprecated.
add_compile_options("$<$<CXX_COMPILER_ID:Clang>:-Wno-deprecated-declarations>")
# The second lets a 32-bit machine open a capture of over 2 GiB.
add_compile_definitions(_GLIBCXX_ASSERTIONS _FILE_OFFSET_BITS=64)
add_link_options(LINKER:--gc-sections,--as-needed)
# g++ spends a tenth of its time collecting its own garbage. Without that a unit takes up to 0.9 GB instead of 0.7.
cmake_host_system_information(RESULT memory_mib QUERY TOTAL_PHYSICAL_MEMORY)
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
math(EXPR mib_per_core "${memory_mib} / ${cores}")
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND mib_per_core GREATER 1500)
  add_compile_options(--param=ggc-min-heapsize=1000000)
endif()
if(RFID_WERROR)
  add_compile_options(-Werror)
endif()
if(RFID_SANITIZE)
  add_compile_options(-fsanitize=${RFID_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${RFID_SANITIZE})
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_path(ASIO_INCLUDE_DIR asio.hpp REQUIRED)
pkg_check_modules(modbus REQUIRED IMPORTED_TARGET libmodbus)

# Most of a file's compile time goes into the standard headers and their templates, so a folder shares them.
# Names in unnamed namespaces must therefore differ within a folder. Those listed here count with their subfolders.
function(compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${RFID_BY_FOLDER} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    cmake_path(GET source PARENT_PATH folder)
    file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR} ${folder})
    string(REGEX REPLACE "^(lib/bus|lib/link|lib/family/[^/]+|cmd/rfid-fields|cmd/rfid-sniff)/.*" "\\1" folder ${folder})
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# Most of the code waits for a wire, so it is hardly optimised, which takes far less time to compile.
if(CMAKE_BUILD_TYPE STREQUAL Release)
  set(light_optimisation -Og)
  set(medium_optimisation -O1 $<$<CXX_COMPILER_ID:GNU>:-finline-limit=10>)
endif()

# Lightly optimised targets also share lib/precompiled.hpp. g++ crashes if that was compiled with other options.
function(compile_quickly)
  foreach(target ${ARGV})
    target_compile_options(${target} PRIVATE ${light_optimisation})
    if(RFID_BY_FOLDER)
      target_precompile_headers(${target} REUSE_FROM rfid-precompiled)
    endif()
  endforeach()
endfunction()

add_subdirectory(lib)
add_subdirectory(cmd)
add_subdirectory(man)
add_subdirectory(completions)
enable_testing()
add_subdirectory(tests EXCLUDE_FROM_ALL)

install(FILES README.md TYPE DOC)
include(cmd/package/package.cmake)
