# How far the robot has come through its checkpoints.

std_msgs/Header header
uint32 index           # of the checkpoint that is the goal now
uint32 reached         # checkpoints reached so far
float64[] lap_seconds  # one entry for each finished lap
