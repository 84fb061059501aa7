"""The whole stack in one process, without ROS."""
