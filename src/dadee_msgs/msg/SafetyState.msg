# What the controller did in one step, and why.

uint8 CLEAR=0       # the wish was safe
uint8 FILTERED=1    # the nearest safe command was sent in its place
uint8 RELAXED=2     # no command was safe; the stop was sent, or by the paper's barriers the least bad
uint8 BRAKING=3     # zero was sent for a moment, to learn how the robot stops
uint8 RECOVERING=4  # manoeuvring out of a wedge
uint8 IDLE=5        # no goal; zero was sent
uint8 STOPPED=6     # zero was sent because of a fault, or there is no way to the goal

std_msgs/Header header     # time of the step; frame of the odometry
uint64 step                # counts from 1
uint8 status
string reason

float64[2] nominal         # wished-for [v, w]
float64[2] command         # sent [v, w]
bool exploring             # the wish was for learning, not for the goal
bool active                # the rule changed the command, or found none
BarrierState[] barriers    # the nearest approach of the forecast stop, unless all is far off
float64 clearance          # m, from the discs round the footprint to the nearest obstacle

float64[] pose             # [x, y, yaw] that the step used, with yaw unwrapped; empty without odometry
float64[] features         # z that the step used; empty if the model was not evaluated
float64[] goal             # [x, y]; empty without a goal

float64 confidence
float64 deviation_factor   # standard deviations of margin in each constraint, after calibration
uint64 checked             # forecasts so far that have been held against what the robot did
uint64 missed              # those of them that the robot overran

uint32 model_version       # 0 before the first model
float64 model_age          # s since that model came into use
float64[3] predicted       # velocity expected of the command: forward, lateral, yaw rate
float64[3] epistemic       # its standard deviation from what the model does not know
float64[3] aleatoric       # its standard deviation from noise

float64 compute_time       # s, from state to command
uint64 missed_periods      # control periods skipped so far

float64 miss_rate          # the share of the latest forecasts that the robot overran; it should be 1 - confidence
float64 reaction_time      # s, the learnt delay and one period
string warning             # of a failed sensor, a dropped linear.y or an unmet confidence; or empty

# With pose, features, nominal, the model and the two figures above, these decide the command.
# They are zero at a step that stopped the robot without asking the filter.
float64[3] velocity        # measured: forward, lateral, yaw rate
float64[2] last_command    # [v, w] in force before this step
float64[4] bounds          # least v and w, then the most
float64 kept_clearance     # m, the margin and the reserve in force

float64[] stop_poses         # x, y and yaw at which each member is forecast to come to rest
float64[3] stop_deviations   # about those: forward (m), lateral (m) and yaw (rad)
float64 doubt                # from 0 to 1: how far the prior stands in for a model not yet borne out

float64[2] proposal          # the wish, with the assistance
float64[] recent_velocities  # forward, lateral and yaw rate for each 0.1 s, newest first
float64[] recent_commands    # time from now, v and w of each command that may be under way
float64 odometry_age         # s

float64 docking              # s for which the robot may still touch things; 0 unless dadee/dock was called

# Seven numbers for each thing that moves: its number, x, y, their velocities, and the radius that
# holds it, with the m/s by which that grows. The number is 0 where someone may be hidden,
# and negative for the disc that holds a mover if it turns back.
float64[] movers
int64 gave_way_to -1         # the number of the one for which the command was changed, or -1
uint64 movers_checked        # forecasts of movers so far that have been held against their tracks
uint64 movers_missed         # those of them that the mover left; it should be 1 - confidence of them

float64 stopping_distance    # m from max_speed, forward, by the member that stops latest

string odometry              # how well the odometry agrees with the scans, in plain words
# The response of the cautious member, as a model holds one: 15 numbers for the speed, and 15 for the
# turn rate. It is empty if there is none.
float64[] cautious_member
