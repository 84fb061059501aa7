<?xml version="1.0"?>
<package format="3">
  <name>dadee_core</name>
  <version>0.1.0</version>
  <description>Geometry, worlds, settings, transitions and the published dynamics model.</description>
  <maintainer email="maintainers@dadee.invalid">The dadee maintainers</maintainer>
  <license>Apache-2.0</license>

  <build_depend>python3-dev</build_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>dadee_msgs</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-shapely</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
