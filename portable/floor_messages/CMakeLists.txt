cmake_minimum_required(VERSION 3.18)
project(floor_messages LANGUAGES C CXX)

find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rovi_floor REQUIRED)
find_package(rmw REQUIRED)
find_library(rmw_implementation rmw_fastrtps_cpp REQUIRED)  # The only one that the wheels have.
execute_process(COMMAND "${Python3_EXECUTABLE}" -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(pybind11 CONFIG REQUIRED HINTS "${pybind11_hint}")

pybind11_add_module(floor_messages NO_EXTRAS module.cpp)
target_compile_options(floor_messages PRIVATE -Wall -Wextra)
target_link_libraries(floor_messages PRIVATE rovi_floor::outputs rmw::rmw ${rmw_implementation})
set_target_properties(floor_messages PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

ament_get_python_install_dir(python_folder)
_ament_cmake_python_register_environment_hook()
install(TARGETS floor_messages DESTINATION "${python_folder}")
ament_package()
