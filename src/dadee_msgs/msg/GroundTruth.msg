# What really happens in the simulator. For scoring runs: no controller or learner may read it.

std_msgs/Header header
float64[3] pose        # x, y, yaw
float64 clearance      # m, from the robot's outline to the nearest obstacle
float64 min_clearance  # m, the least so far
uint32 contacts        # touches so far, as the physics engine reports them
uint32 strikes         # encounters so far in which the moving robot touched a walker
