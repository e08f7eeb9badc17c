# One replan, successful or not: what went in and how it went. A replay can repeat it from this.

std_msgs/Header header             # The stamp of the odometry sample, as on the path.
uint32 sequence                    # 0 for the first replan after a start or a reset.
builtin_interfaces/Time ice_stamp  # The stamp of the IceField.

float64 x         # m
float64 y         # m
float64 heading   # rad
float64 surge     # m/s
float64 sway      # m/s
float64 yaw_rate  # rad/s
float64 goal      # m along the channel
bool under_way    # False while the ship was held still on purpose.
string navigator

float64 cost      # m: length, plus the detour that the ice on the path is worth
float64 length    # m
float64 plan_ms   # Wall time from floes in to path out.
uint32 expanded   # Nodes that the search expanded.
bool late         # Whether the navigator ran out of time and fell back on a simpler path.
string failure    # Why there is no path. Empty if there is one.
bool stuck        # Whether that is because the ship is beset and has given up.
