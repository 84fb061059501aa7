# The body-frame velocity [forward, lateral, yaw rate] over the next period is what the response
# gives, plus F(z) [1, v, w]. Format 1 has no response.

builtin_interfaces/Time stamp  # when it was published
uint32 format_version
uint32 version           # rises with each model that one learner publishes
string estimator         # what trained it; for people, not for the controller
uint32 transitions       # size of the training set

string features          # what z holds: "history", or "pose" for the sin and cos of the heading alone
float64 period           # s, the step that it predicts
uint32 velocity_history  # measured velocities in z, newest first
uint32 command_history   # commands in z after them, newest first

NetworkStack members     # each maps z to the 9 entries of F, row by row
NetworkStack variance    # maps z to the log of each entry's noise variance; optional

float64[] response       # from format 2 on; laid out as in the model file, in docs/architecture.md
