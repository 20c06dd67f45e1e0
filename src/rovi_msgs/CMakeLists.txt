cmake_minimum_required(VERSION 3.20)
project(rovi_msgs)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

# A type's name and hash do not depend on which others are built.
option(ROVI_MSGS_FLOOR_ONLY "Build only what the floor node and the Nav2 layer use" OFF)
if(ROVI_MSGS_FLOOR_ONLY)
  set(patterns msg/Floor*.msg msg/Status*.msg srv/SetPassable.srv)
else()
  set(patterns action/*.action msg/*.msg srv/*.srv)
endif()
file(GLOB interfaces RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS ${patterns})
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
