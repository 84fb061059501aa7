<?xml version="1.0"?>
<package format="3">
  <name>dadee_learner</name>
  <version>0.1.0</version>
  <description>Uncertainty estimators, and the learning of a robot's dynamics with them.</description>
  <maintainer email="maintainers@dadee.invalid">The dadee maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>dadee_core</exec_depend>
  <exec_depend>dadee_msgs</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
