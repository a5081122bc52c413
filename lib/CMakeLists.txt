file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)

add_library(rfid-objects OBJECT ${sources})
target_include_directories(rfid-objects PUBLIC include . PRIVATE ${ASIO_INCLUDE_DIR})
target_link_libraries(rfid-objects PUBLIC fmt::fmt PkgConfig::modbus Threads::Threads)

# The simulator and the tests reach past the public headers, so they link the same objects statically.
add_library(rfid-internal STATIC)
target_link_libraries(rfid-internal PUBLIC rfid-objects)

add_library(rfid-utils SHARED)
target_link_libraries(rfid-utils PRIVATE rfid-objects)
target_include_directories(rfid-utils PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(rfid-utils PUBLIC cxx_std_20)
target_link_options(rfid-utils PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
                                       LINKER:-Bsymbolic-functions)
set_target_properties(rfid-utils PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
