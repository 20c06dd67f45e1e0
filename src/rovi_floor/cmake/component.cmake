# The rclcpp component rovi_floor::FloorNode, and the executable floor_node.

find_package(rclcpp_components REQUIRED)
find_package(tf2_ros REQUIRED)

add_library(floor_component SHARED ros/floor_node.cpp ros/messages.cpp)
target_link_libraries(floor_component PRIVATE
  rovi_floor_core rclcpp::rclcpp rclcpp_components::component tf2_ros::tf2_ros)
foreach(package diagnostic_msgs rovi_msgs sensor_msgs std_msgs std_srvs visualization_msgs)
  find_package(${package} REQUIRED)
  target_link_libraries(floor_component PRIVATE ${package}::${package}__rosidl_typesupport_cpp)
endforeach()

rclcpp_components_register_node(floor_component
  PLUGIN "rovi_floor::FloorNode" EXECUTABLE floor_node)
install(TARGETS floor_component LIBRARY DESTINATION lib)
