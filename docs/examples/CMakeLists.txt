cmake_minimum_required(VERSION 3.18)
project(nearest LANGUAGES C CXX)

find_package(rclcpp REQUIRED)
find_package(rovi_msgs REQUIRED)
add_executable(nearest nearest.cpp)
target_link_libraries(nearest rclcpp::rclcpp rovi_msgs::rovi_msgs__rosidl_typesupport_cpp)
