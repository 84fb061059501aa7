<?xml version="1.0"?>
<package format="3">
  <name>dadee_tools</name>
  <version>0.1.0</version>
  <description>The dadee command: starting the nodes, the doctor, bags, logs and reports.</description>
  <maintainer email="maintainers@dadee.invalid">The dadee maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>cbf_controller</exec_depend>
  <exec_depend>dadee_core</exec_depend>
  <exec_depend>dadee_learner</exec_depend>
  <exec_depend>dadee_msgs</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>lifecycle_msgs</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <test_depend>husky_pybullet_sim</test_depend>
  <test_depend>nav_msgs</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-shapely</test_depend>
  <test_depend>rcl_interfaces</test_depend>
  <test_depend>sensor_msgs</test_depend>
  <test_depend>std_msgs</test_depend>
  <test_depend>std_srvs</test_depend>
  <test_depend>tf2_msgs</test_depend>
  <test_depend>visualization_msgs</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
