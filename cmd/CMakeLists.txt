# Only core/'s header-only helpers come through ../lib; the tools link nothing but the shared library.
file(GLOB common_sources CONFIGURE_DEPENDS common/*.cpp)
add_library(rfid-cli STATIC ${common_sources})
target_include_directories(rfid-cli PUBLIC . ../lib ../lib/include)
target_compile_definitions(rfid-cli PRIVATE RFID_VERSION="${PROJECT_VERSION}")
target_link_libraries(rfid-cli PUBLIC fmt::fmt Threads::Threads PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)

file(GLOB tool_sources CONFIGURE_DEPENDS rfid-*.cpp)
foreach(source ${tool_sources})
  cmake_path(GET source STEM tool)
  add_executable(${tool} ${source})
  target_link_libraries(${tool} PRIVATE rfid-cli rfid-utils)
  list(APPEND tools ${tool})
endforeach()

file(GLOB_RECURSE model_sources CONFIGURE_DEPENDS rfid-sim/*.cpp)
list(FILTER model_sources EXCLUDE REGEX "/rfid-sim/main.cpp$")
add_library(rfid-models STATIC ${model_sources})
target_link_libraries(rfid-models PUBLIC rfid-cli rfid-internal)
add_executable(rfid-sim rfid-sim/main.cpp)
target_link_libraries(rfid-sim PRIVATE rfid-models)

set(RFID_TOOLS ${tools} rfid-sim PARENT_SCOPE)
