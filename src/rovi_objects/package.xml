<?xml version="1.0"?>
<package format="3">
  <name>rovi_objects</name>
  <version>0.1.0</version>
  <description>The objects on a table, on a shelf or in a bin, and where a gripper can take them.</description>
  <maintainer email="maintainers@rovi.invalid">rovi maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>pinocchio</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rovi_core</exec_depend>
  <exec_depend>rovi_msgs</exec_depend>
  <exec_depend>rovi_ros</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>vision_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>rovi_sim</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
