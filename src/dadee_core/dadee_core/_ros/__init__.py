"""What all nodes share. Nothing outside this folder and the node files imports ROS."""
