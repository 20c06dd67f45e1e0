cmake_minimum_required(VERSION 3.18)
project(rovi_nav2 LANGUAGES C CXX)

option(ROVI_NAV2_PYTHON "Build the Python module and the collision monitor's adapter" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra -Wpedantic)

find_package(ament_cmake REQUIRED)

file(GLOB core_sources CONFIGURE_DEPENDS src/*.cpp)
add_library(floor_memory STATIC ${core_sources})
target_include_directories(floor_memory PUBLIC include)
target_compile_options(floor_memory PRIVATE -fno-math-errno)
set_target_properties(floor_memory PROPERTIES UNITY_BUILD ON)

if(ROVI_NAV2_PYTHON)
  find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(ament_cmake_python REQUIRED)
  execute_process(COMMAND "${Python3_EXECUTABLE}" -m pybind11 --cmakedir
    OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  find_package(pybind11 CONFIG REQUIRED HINTS "${pybind11_hint}")
  pybind11_add_module(_core NO_EXTRAS python/module.cpp)
  target_link_libraries(_core PRIVATE floor_memory)
  # Nothing hot is in the bindings, and this shortens their build.
  target_compile_options(_core PRIVATE -O1)
  ament_python_install_package(rovi_nav2)
  install(TARGETS _core DESTINATION "${PYTHON_INSTALL_DIR}/rovi_nav2")
  install(PROGRAMS scripts/collision_points DESTINATION lib/rovi_nav2)
endif()

find_package(nav2_costmap_2d QUIET)
if(nav2_costmap_2d_FOUND)
  include(cmake/plugin.cmake)
else()
  message(STATUS "No nav2_costmap_2d: building the memory without its plugin")
endif()

ament_package()
