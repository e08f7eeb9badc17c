# C/S Arctic Drillship, NTNU's 1:90 model, with six azimuth thrusters.
#   icenav trial field.json --settings config/vessels/drillship.yaml
# The numbers are from MCSimPython 0.1.6 (vessel_data/CSAD), with the added mass at its lowest
# frequency. The outline, the lag, and that a thruster can reverse are estimates.
format_version: 1
vessel:
  length: 2.578              # m
  beam: 0.444                # m
  mass: 127.512              # kg
  mass_matrix: [[140.421, 0, 0], [0, 228.671, 5.271], [0, 5.271, 101.757]]
  damping: [[16.433, 0, 0], [0, 128.774, 0], [0, 0, 50.508]]
  coriolis: true
  speed_limited: false
  max_surge: 0.35            # m/s: the most that the controller asks for
  max_sway: 0.04
  max_yaw_rate: 0.08         # rad/s
  turning_radius: 4.0        # m
  thrusters:
    - {name: bow, x: 1.0678, ahead: 1.5, slew_rate: 2, diameter: 0.03}
    - {name: bow_port, x: 0.9344, y: 0.11, ahead: 1.5, slew_rate: 2, diameter: 0.03}
    - {name: bow_starboard, x: 0.9344, y: -0.11, ahead: 1.5, slew_rate: 2, diameter: 0.03}
    - {name: stern, x: -1.1644, ahead: 1.5, slew_rate: 2, diameter: 0.03}
    - {name: stern_port, x: -0.9911, y: 0.1644, ahead: 1.5, slew_rate: 2, diameter: 0.03}
    - {name: stern_starboard, x: -0.9911, y: -0.1644, ahead: 1.5, slew_rate: 2, diameter: 0.03}
  thruster_lag: 0.2          # s
planner:
  speeds: [0.2, 0.15]        # m/s
