<?xml version="1.0"?>
<package format="3">
  <name>dadee_lab</name>
  <version>0.1.0</version>
  <description>Studies, the bench and lock-step simulation of the dadee stack. A robot needs none of it.</description>
  <maintainer email="maintainers@dadee.invalid">The dadee maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>cbf_controller</exec_depend>
  <exec_depend>dadee_core</exec_depend>
  <exec_depend>dadee_learner</exec_depend>
  <exec_depend>dadee_msgs</exec_depend>
  <exec_depend>dadee_tools</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>husky_pybullet_sim</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-shapely</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <test_depend>python3-pil</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
