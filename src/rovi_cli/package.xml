<?xml version="1.0"?>
<package format="3">
  <name>rovi_cli</name>
  <version>0.1.0</version>
  <description>The rovi command.</description>
  <maintainer email="maintainers@rovi.invalid">rovi maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>cv_bridge</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rovi_arm_calibration</exec_depend>
  <exec_depend>rovi_bringup</exec_depend>
  <exec_depend>rovi_core</exec_depend>
  <exec_depend>rovi_floor</exec_depend>
  <exec_depend>rovi_msgs</exec_depend>
  <exec_depend>rovi_nav2</exec_depend>
  <exec_depend>rovi_nav_sim</exec_depend>
  <exec_depend>rovi_objects</exec_depend>
  <exec_depend>rovi_pick</exec_depend>
  <exec_depend>rovi_rig</exec_depend>
  <exec_depend>rovi_ros</exec_depend>
  <exec_depend>rovi_sim</exec_depend>
  <exec_depend>rovi_web</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>

  <test_depend>python3-pil</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-scipy</test_depend>
  <test_depend>std_msgs</test_depend>
  <test_depend>tf2_msgs</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
