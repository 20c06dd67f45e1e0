# The costmap layer rovi_nav2::FloorLayer.

find_package(message_filters REQUIRED)
find_package(pluginlib REQUIRED)
set(nav2_targets nav2_costmap_2d::nav2_costmap_2d_core)
foreach(package rovi_msgs sensor_msgs std_msgs)
  find_package(${package} REQUIRED)
  list(APPEND nav2_targets ${package}::${package}__rosidl_typesupport_cpp)
endforeach()

add_library(floor_layer SHARED ros/floor_layer.cpp ros/floor_source.cpp)
target_link_libraries(floor_layer PRIVATE
  floor_memory message_filters::message_filters pluginlib::pluginlib ${nav2_targets})
# Both files include all of rclcpp, which takes most of their build time.
set_target_properties(floor_layer PROPERTIES UNITY_BUILD ON)
install(TARGETS floor_layer LIBRARY DESTINATION lib)
pluginlib_export_plugin_description_file(nav2_costmap_2d ros/floor_layer.xml)
