set(RFID_CONTACT "The rfid-utils maintainers" CACHE STRING "The package's maintainer, as NAME <ADDRESS>")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT ${RFID_CONTACT})
set(CPACK_PACKAGE_DESCRIPTION [[
Finds, reads, writes and diagnoses Schneider XG stations, Balluff Subnet16
gateways and the RFID-SA-HF-EIP head, on Modbus, Uni-Telway, EtherNet/IP,
Profibus and DeviceNet. The tools read and print hex or JSON.

It includes a simulator of those readers, and the C++ library with its headers.]])
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/finish.cmake)
set(CPACK_POST_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/repack.cmake)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION utils)
if(CMAKE_CROSSCOMPILING)
  # dpkg-shlibdeps knows only this machine's packages, so these are Debian 12's.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS
      "libc6 (>= 2.36), libgcc-s1, libstdc++6 (>= 12), libfmt9, libmodbus5, libpcap0.8, libpugixml1v5, libtins4.0")
else()
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
endif()
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/triggers)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
