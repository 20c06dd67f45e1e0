<?xml version="1.0"?>
<package format="3">
  <name>rovi_core</name>
  <version>0.1.0</version>
  <description>Cameras, depth units, transforms, planes, file readers and atomic writes, without ROS.</description>
  <maintainer email="maintainers@rovi.invalid">rovi maintainers</maintainer>
  <license>Apache-2.0</license>

  <!-- rovi_core.arm also needs pinocchio and xacro. The packages that model an arm declare
       those, so that a mobile robot does not install them. -->
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
