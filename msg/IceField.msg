# All the ice that is known at one moment. Water in none of these outlines is open.

std_msgs/Header header  # When the ice was seen, not when it was published.
Floe[] floes
Outline[] unseen        # Water that no camera has seen.
Outline[] stale         # Water known only from the last view of a late or dead camera.

# What the field was made from, so that a replay can make it again. Another source of ice, such as
# a radar, may leave these empty.
uint32 sequence                         # 0 for the first field after a start or a reset.
string[] cameras                        # The cameras that gave a new frame.
builtin_interfaces/Time[] frame_stamps  # The stamp of each of those frames.
float64[] ship_pose                     # x, y and heading of the hull that was masked out, if any.
