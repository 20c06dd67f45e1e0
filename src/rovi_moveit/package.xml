<?xml version="1.0"?>
<package format="3">
  <name>rovi_moveit</name>
  <version>0.1.0</version>
  <description>Objects, their support and ranked grasps from a depth camera, for MoveIt.</description>
  <maintainer email="maintainers@rovi.invalid">rovi maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>

  <depend>grasping_msgs</depend>
  <depend>moveit_msgs</depend>
  <depend>vision_msgs</depend>

  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rovi_core</exec_depend>
  <exec_depend>rovi_objects</exec_depend>
  <exec_depend>rovi_ros</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>shape_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>trajectory_msgs</exec_depend>

  <test_depend>ament_cmake_pytest</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>rovi_bringup</test_depend>
  <test_depend>rovi_sim</test_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
