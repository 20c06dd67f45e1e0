cmake_minimum_required(VERSION 3.18)
project(floor_example LANGUAGES C CXX)

find_package(rovi_floor REQUIRED)
add_executable(nearest nearest.cpp)
target_link_libraries(nearest rovi_floor::core)
