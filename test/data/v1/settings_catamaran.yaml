# A made-up survey catamaran with two propellers and no tunnel thrusters.
#   icenav trial field.json --settings examples/catamaran.yaml
format_version: 1
vessel:
  length: 1.5                       # m
  beam: 0.8                         # m
  hull_x: [0.5, 0.3, -0.5]          # the convex outline round both hulls, bow to stern,
  hull_y: [0.35, 0.5, 0.5]          # as shares of the length and of the beam
  mass: 45.0                        # kg
  gyradius: 0.3                     # of the length
  time_constants: [4.0, 1.0, 1.0]   # s: surge, sway, yaw
  max_surge: 1.0                    # m/s
  max_yaw_rate: 0.4                 # rad/s
  turning_radius: 2.0               # m
  thruster_names: [port, starboard]
  thruster_x: [-0.7, -0.7]          # m ahead of the centre
  thruster_y: [0.3, -0.3]           # m to port
  thruster_angles: [0.0, 0.0]       # rad, 0 is ahead
  thruster_forces: [25.0, 25.0]     # N
  thruster_diameters: [0.08, 0.08]  # m
