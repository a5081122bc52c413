# A user's project, built against the installed library.
cmake_minimum_required(VERSION 3.25)
project(first-bytes CXX)
find_package(rfid-utils 0.1 REQUIRED)
add_executable(first-bytes first-bytes.cpp)
target_link_libraries(first-bytes rfid::rfid-utils)
