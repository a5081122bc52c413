file(GLOB core_sources CONFIGURE_DEPENDS core/*.cpp)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS link/*.cpp bus/*.cpp family/*.cpp tag/*.cpp)

file(CONFIGURE OUTPUT empty.cpp CONTENT "")
add_library(rfid-precompiled OBJECT ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
target_precompile_headers(rfid-precompiled PRIVATE precompiled.hpp)
target_include_directories(rfid-precompiled PRIVATE include .)
target_compile_options(rfid-precompiled PRIVATE ${light_optimisation})
target_link_libraries(rfid-precompiled PRIVATE fmt::fmt)

# Fully optimised, since every byte that a filter reads or prints passes through it.
add_library(rfid-core OBJECT ${core_sources})
compile_by_folder(rfid-core)
target_include_directories(rfid-core PRIVATE include .)
target_link_libraries(rfid-core PRIVATE fmt::fmt)

add_library(rfid-objects OBJECT ${sources})
compile_by_folder(rfid-objects)
compile_quickly(rfid-objects)
target_include_directories(rfid-objects PUBLIC include . PRIVATE ${ASIO_INCLUDE_DIR})
target_link_libraries(rfid-objects PUBLIC fmt::fmt PkgConfig::modbus Threads::Threads)

# The simulator and the tests reach past the public headers, so they link the same objects statically.
add_library(rfid-internal STATIC)
target_link_libraries(rfid-internal PUBLIC rfid-objects PRIVATE rfid-core)

add_library(rfid-utils SHARED)
target_link_libraries(rfid-utils PRIVATE rfid-objects rfid-core)
target_include_directories(rfid-utils PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(rfid-utils PUBLIC cxx_std_20)
target_link_options(rfid-utils PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
                                       LINKER:-Bsymbolic-functions)
# Goes up with every change of the binary interface, which tests/install/abi notices.
set_target_properties(rfid-utils PROPERTIES SOVERSION 1)

include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/rfid-utils)
write_basic_package_version_file(rfid-utils-config-version.cmake COMPATIBILITY SameMajorVersion)
# Relative to the file itself, so that it holds under any prefix.
file(RELATIVE_PATH headers_from_library ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(rfid-utils.pc.in rfid-utils.pc @ONLY)

install(TARGETS rfid-utils EXPORT rfid-utils)
install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY examples TYPE DOC)
install(EXPORT rfid-utils NAMESPACE rfid:: FILE rfid-utils-config.cmake DESTINATION ${package_folder})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/rfid-utils-config-version.cmake DESTINATION ${package_folder})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/rfid-utils.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
