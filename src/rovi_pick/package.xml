<?xml version="1.0"?>
<package format="3">
  <name>rovi_pick</name>
  <version>0.1.0</version>
  <description>Pick and place past whatever stands or moves in the way, from the cameras alone.</description>
  <maintainer email="maintainers@rovi.invalid">rovi maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>pinocchio</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rovi_core</exec_depend>
  <exec_depend>rovi_msgs</exec_depend>
  <exec_depend>rovi_objects</exec_depend>
  <exec_depend>rovi_ros</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <exec_depend>xacro</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>rovi_sim</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
