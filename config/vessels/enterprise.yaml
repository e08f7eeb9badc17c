# C/S Enterprise I, NTNU's 1:50 tug, with a bow tunnel and two Voith-Schneider units.
#   icenav trial field.json --settings config/vessels/enterprise.yaml
# The numbers are from NTNU-MCS/TMR4243_LAB (cse_simulator). Its cubic damping is replaced by the
# quadratic that gives the same force at 0.4 m/s ahead and at 0.1 m/s sideways, and its terms in
# |r| v and |v| r are left out. The outline, lag, diameters and slew rate are estimates.
format_version: 1
vessel:
  length: 1.105              # m
  beam: 0.248                # m
  mass: 14.11                # kg
  mass_matrix: [[16.11, 0, 0], [0, 24.11, 0.5291], [0, 0.5291, 2.76]]
  damping: [[0.6555, 0, 0], [0, 1.3443, 7.25], [0, 0, 1.9]]
  quadratic_damping: [[1.16, 0, 0], [0, 9.37, 3.45], [0, 0.2088, 0.75]]
  coriolis: true
  speed_limited: false
  max_surge: 0.4             # m/s: the most that the controller asks for
  max_sway: 0.08
  max_yaw_rate: 0.15         # rad/s
  turning_radius: 3.0        # m
  thrusters:
    - {name: bow_tunnel, x: 0.3875, angle: 1.5708, ahead: 2.629, diameter: 0.03}
    # A Voith-Schneider unit pushes any way almost at once.
    - {name: port_vsp, x: -0.4574, y: 0.055, ahead: 1.03, slew_rate: 20, diameter: 0.05}
    - {name: starboard_vsp, x: -0.4574, y: -0.055, ahead: 1.03, slew_rate: 20, diameter: 0.05}
  thruster_lag: 0.2          # s
planner:
  speeds: [0.2, 0.15]        # m/s
