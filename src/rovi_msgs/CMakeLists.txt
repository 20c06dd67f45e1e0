cmake_minimum_required(VERSION 3.20)
project(rovi_msgs)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  action/CalibrateArm.action
  msg/ArmParameter.msg
  msg/DetectedObject.msg
  msg/DetectedObjects.msg
  msg/FloorObstacle.msg
  msg/FloorObstacleArray.msg
  msg/Grasp.msg
  msg/ObjectAnalysis.msg
  msg/ObstacleTrack.msg
  msg/ObstacleTracks.msg
  msg/PlanePatch.msg
  srv/ConfirmPick.srv
  srv/PlanPick.srv
  srv/ResetScene.srv
  srv/SaveSelection.srv
  srv/SelectObject.srv
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
