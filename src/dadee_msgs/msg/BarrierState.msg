# One chance constraint at the sent command: mean - deviation_factor * deviation >= 0.
# It is the nearest approach of the forecast stop. The paper's barriers have conditions in m/s.

string obstacle    # its name in the world file
uint32 disc        # which disc of those that cover the footprint
uint32 stage       # 0 is the present pose; higher ones lie along the forecast stop
float64 h          # m, clearance beyond the margin
float64 mean       # m, of the condition
float64 deviation  # m, of the condition
bool tight         # it holds with equality: it shaped the command
bool relaxed       # no allowed command could meet it together with the others
