# The Otter, a 2 m catamaran with two propellers. It cannot sway.
#   icenav trial field.json --settings config/vessels/otter.yaml
# The numbers are from T. I. Fossen's PythonVehicleSimulator (vehicles/otter.py), with 25 kg of
# payload. The outline and the propellers' x and diameter are estimates.
format_version: 1
vessel:
  length: 2.0                # m
  beam: 1.08                 # m
  hull_x: [0.5, 0.3, -0.5]   # the convex outline round both hulls
  hull_y: [0.37, 0.5, 0.5]
  mass: 80.0                 # kg
  mass_matrix: [[85.5, 0, 0], [0, 162.5, 12.25], [0, 12.25, 42.65]]
  damping: [[77.55, 0, 0], [0, 162.5, 0], [0, 0, 42.65]]
  # The source's cross-flow drag in pure sway and in pure yaw, and in yaw its factor 1 + 10 |r|.
  quadratic_damping: [[0, 0, 0], [0, 202, 0], [0, 0, 477]]
  coriolis: true
  speed_limited: false
  max_surge: 1.0             # m/s: the most that the controller asks for. The boat can do 3.
  max_sway: 0.1
  max_yaw_rate: 0.3          # rad/s
  turning_radius: 2.0        # m
  thrusters:
    - {name: port_propeller, x: -0.9, y: 0.395, ahead: 119.7, astern: 66.7, diameter: 0.18}
    - {name: starboard_propeller, x: -0.9, y: -0.395, ahead: 119.7, astern: 66.7, diameter: 0.18}
  thruster_lag: 0.1          # s
