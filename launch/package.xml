<?xml version="1.0"?>
<package format="3">
  <name>dadee_bringup</name>
  <version>0.1.0</version>
  <description>Launch files, parameters, worlds and an RViz view for the dadee stack.</description>
  <maintainer email="maintainers@dadee.invalid">The dadee maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>cbf_controller</exec_depend>
  <exec_depend>dadee_core</exec_depend>
  <exec_depend>dadee_learner</exec_depend>
  <exec_depend>dadee_tools</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
