cmake_minimum_required(VERSION 3.20)
project(rovi_moveit NONE)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)

# Only their Python modules are used, so it is enough that they are installed.
set(missing "")
foreach(package grasping_msgs moveit_msgs vision_msgs)
  ament_index_has_resource(found packages ${package})
  if(NOT found)
    list(APPEND missing ${package})
  endif()
endforeach()

ament_python_install_package(${PROJECT_NAME})
if(missing)
  message(STATUS "The grasp server is left out, for lack of ${missing}")
else()
  install(PROGRAMS scripts/grasp_server DESTINATION lib/${PROJECT_NAME})
endif()

if(BUILD_TESTING AND NOT missing)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(test_python test WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" TIMEOUT 600)
endif()

ament_package()
