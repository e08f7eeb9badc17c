# The force that each thruster should give. A driver must stop its thrusters when these cease.

std_msgs/Header header
string[] names    # The setting vessel.thruster_names. If empty, the forces are in that order.
float64[] forces  # N, along each thruster's own direction; negative is reverse.
