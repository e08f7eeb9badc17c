# What the navigator expects to happen along its path. Empty if it does not predict the ice.

std_msgs/Header header          # As on the path.
geometry_msgs/Point[] contacts  # Where the hull is expected to touch ice.
Outline[] floes                 # Where each floe that is pushed is expected to end up.
geometry_msgs/Vector3[] shifts  # How far each of those floes moves to get there.
