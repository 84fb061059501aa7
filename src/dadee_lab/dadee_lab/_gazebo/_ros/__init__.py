"""The nodes in front of a Gazebo robot."""
