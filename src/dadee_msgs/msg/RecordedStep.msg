# A step with all else that the rule was given, so that `dadee report` can work it out again.
# It is large, and is published only while someone subscribes, as a recorder does.

SafetyState state

bool has_input             # false if the step did not ask the rule; the rest is then empty
float64[] points           # x and y of each point of the sensors and the map, in the frame of the state
float64[] double_world     # after a jump of the odometry: x, y and yaw that lead to where the shapes lay before
float64[2] limits          # max_speed and max_turn_rate in force
float64[] sight            # the blind lanes, bends and exposed gears; empty if the sensors see all round
bool[] remembered_free     # the memory's answers for the places that the rule looked up, in order
float64[] rule_state       # of the creep, and when a mover was last near
