# A step with all else that the rule was given, so that `dadee report` can work it out again.
# It is large, and is published only while someone subscribes, as a recorder does.

SafetyState state

bool has_input             # false if the step did not ask the rule; the rest is then empty
float64[] closed           # x and y of each point along the edge of the free space, in the base frame
float64[] stale            # the same for the space that has been seen free in the last few seconds
float64[2] limits          # max_speed and max_turn_rate in force
float64 lateness           # s by which a stop may come late
bool are_people_about
bool has_failed_sensor
bool[2] may_turn           # whether a creep may add a turn to the right, and to the left
float64 least_gap          # m down to which a creep may go
