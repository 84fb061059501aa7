# The controller's sign of life to its watchdog. It goes out at each step, before the command.

bool moving         # the base may hold a command that is not zero
float64 timeout     # s within which the next heartbeat comes; 0 in the last, as the controller ends
uint32 listeners    # subscriptions that the controller's cmd_vel reaches; 0 while it may send nothing
string frame_id     # for a stamped zero
