<?xml version="1.0"?>
<package format="3">
  <name>husky_pybullet_sim</name>
  <version>0.1.0</version>
  <description>A Husky in PyBullet, with the limits and the odometry of its base.</description>
  <maintainer email="maintainers@dadee.invalid">The dadee maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>dadee_core</exec_depend>
  <exec_depend>dadee_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-shapely</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
