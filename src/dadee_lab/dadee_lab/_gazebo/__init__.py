"""The filter in front of robots that Gazebo simulates."""
