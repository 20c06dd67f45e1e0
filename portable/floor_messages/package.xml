<?xml version="1.0"?>
<package format="3">
  <name>floor_messages</name>
  <version>0.1.0</version>
  <description>The floor component's message code, for a host that has no rclcpp.</description>
  <maintainer email="maintainers@rovi.invalid">rovi maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <depend>rmw_fastrtps_cpp</depend>
  <depend>rovi_floor</depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
