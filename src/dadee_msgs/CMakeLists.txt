cmake_minimum_required(VERSION 3.16)
project(dadee_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/BarrierState.msg
  msg/DynamicsModel.msg
  msg/GroundTruth.msg
  msg/Heartbeat.msg
  msg/NetworkStack.msg
  msg/Progress.msg
  msg/RecordedStep.msg
  msg/SafetyState.msg
  msg/Setup.msg
  srv/GetCheckpoints.srv
  srv/GetModel.srv
  srv/GetTransitions.srv
  srv/LoadModel.srv
  srv/SaveModel.srv
  srv/SetCheckpoints.srv
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs
)

include(missing_tf2_msgs.cmake)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
