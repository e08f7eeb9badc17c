format_version: 1

vessel:
  # Length overall. [m, > 0]
  length: 76.2
  # Greatest breadth. [m, > 0]
  beam: 18.0
  # Waterline points from bow to stern, as shares of the length.
  hull_x: [0.5, 0.45, 0.25, -0.5]
  # Half-breadth at each of those points, as shares of the beam.
  hull_y: [0.0, 0.2, 0.5, 0.5]
  # Displacement. [kg, > 0]
  mass: 6000000.0
  # Radius of gyration in yaw over the length. [> 0, <= 1]
  gyradius: 0.25
  # Tightest turn that a path may have. [m, > 0]
  turning_radius: 150.0
  # Of the first-order response in surge, sway and yaw. [s]
  time_constants: [64.28861392528837, 27.317834445730647, 14.080429156009107]
  # Greatest speed ahead or astern. [m/s, > 0]
  max_surge: 3.2176483446090276
  # Greatest speed sideways. [m/s, > 0]
  max_sway: 0.32176483446090276
  # Greatest rate of turn. [rad/s, > 0]
  max_yaw_rate: 0.023324226204363325
  # The thrusters, in the order of a command.
  thruster_names: [bow_tunnel_1, bow_tunnel_2, stern_tunnel_1, stern_tunnel_2, port_propeller, starboard_propeller]
  # How far each thruster is ahead of the centre. [m]
  thruster_x: [30.0, 27.0, -27.0, -30.0, -35.0, -35.0]
  # How far each thruster is to port. [m]
  thruster_y: [0.0, 0.0, 0.0, 0.0, 4.5, -4.5]
  # Direction of positive thrust: 0 is ahead, 1.5708 to port. [rad]
  thruster_angles: [1.5707963267948966, 1.5707963267948966, 1.5707963267948966, 1.5707963267948966, 0.0, 0.0]
  # Greatest thrust of each, either way. [N]
  thruster_forces: [200000.0, 200000.0, 200000.0, 200000.0, 799000.0, 799000.0]
  # Propeller diameter of each; used only to reckon their energy. [m]
  thruster_diameters: [2.0, 2.0, 2.0, 2.0, 4.0, 4.0]
  # Time constant of the thrust. [s, >= 0]
  thruster_lag: 1.287059337843611
  # The thrusters stop when no command has come for this long. [s, > 0]
  command_timeout: 3.2176483446090276

ice:
  # Density times thickness. [kg/m^2, > 0]
  areal_density: 1080.0
  # Of ice on ice, and on a bank. [>= 0, <= 10]
  friction: 0.35
  # Of the hull on ice. [>= 0, <= 10]
  ship_friction: 0.05
  # Of every collision. [>= 0, <= 1]
  restitution: 0.1
  # Drag coefficient of a floe's submerged edge. [>= 0, <= 100]
  drag: 1.0

planner:
  # Time between plans. [s, > 0]
  period: 4.0
  # How far up the channel a plan reaches. [m, > 0]
  horizon: 500.0
  # Ice concentrations of the speed table, rising.
  speed_concentrations: [0.6, 0.8]
  # Nominal speed at each of those concentrations, interpolated between them. [m/s]
  speeds: [2.0, 1.5]
  # Detour worth one joule in one cell of the swath. Scale it with the area of a cell. [m/J, >= 0]
  alpha: 4.0e-07
  # Energy lost in a collision: from conservation, or the paper's equation as printed. [conserving or printed]
  energy_model: conserving
  # Ship's mass in the cost; 0 takes `vessel.mass`. [kg, >= 0]
  ship_mass: 0.0
  # Added round the hull for the swath. [m, >= 0]
  hull_padding: 3.0
  # Kept between the hull and the banks. [m, >= 0]
  wall_margin: 10.353260869565217
  # Water that no camera has seen costs as much as floes of this size. [m, > 0]
  unseen_floe_radius: 41.41304347826087
  # Side of a costmap cell. [m, > 0]
  cell_size: 2.0
  # Step of the lattice: a whole number of cells. [m, > 0]
  lattice_spacing: 30.0
  # Headings of the lattice: 8 or 16. [>= 8, <= 16]
  headings: 8
  # Motion primitives: the paper's, for 8 headings and a turning radius of two steps, or generated. Any other lattice always gets generated ones. [paper or generated]
  control_set: paper
  # How much longer than the shortest a generated set may make a motion. [> 1, <= 3]
  spanning_factor: 1.1
  # Estimate of the distance to the goal line that guides A*. [dubins or euclidean or none]
  heuristic: dubins
  # Whether Dubins shortcuts replace parts of the path.
  smoothing: true
  # A new path replaces the old one if it costs under this share of it. [> 0, <= 1]
  switch_ratio: 0.95
  # Greatest distance between the poses of a path. [m, > 0]
  path_step: 4.141304347826087
  # The ship is beset if it makes next to no way in ice for this long. [s, > 0]
  beset_time: 128.7059337843611
  # Next to no way is less than this share of the nominal speed. [>= 0, < 1]
  beset_speed_share: 0.1
  # How far a beset ship goes astern. [m, > 0]
  back_off_distance: 124.2391304347826
  # Back-offs at one place before the ship is reported stuck. [>= 0]
  back_off_attempts: 4
  # Speed astern, as a share of the nominal speed. [> 0, <= 1]
  astern_speed_share: 0.5

predictive:
  # Detour worth one joule of predicted load. [m/J, >= 0]
  alpha: 4.223862865923458e-05
  # How many times more a load counts beside a bank, onto which the ice could throw the ship. [>= 0]
  bank_weight: 8.0
  # Floes coast and jam on the banks, or move only while pushed and pass the banks. [drifting or creeping]
  ice_motion: drifting
  # Whether a floe passes a push on to others and the banks.
  chains: true
  # Whether the floes' tracked velocities are used.
  drift: true
  # Whether the lattice's path is kept among the routes.
  guided: true
  # Routes kept alive in the search: its work budget. [>= 1, <= 2000]
  routes: 48
  # Way made up the channel on one arc of a route. [m, > 0]
  arc_length: 20.706521739130434
  # Way made between two searches. [m, >= 0]
  search_interval: 82.82608695652173
  # Way made in one step of the pushing model. [m, > 0]
  step: 5.176630434782608
  # Added round the hull, for errors of tracking and perception. [m, >= 0]
  hull_padding: 1.6565217391304348
  # Share of the ship's greatest curvature that a route may use. [> 0, <= 1]
  curvature_share: 0.8
  # Typical change of curvature between arcs, as a share of that. [> 0, <= 2]
  curvature_change: 0.7
  # A route that costs this much more than the best is dropped. [m, > 0]
  slack: 248.4782608695652
  # Slow down before heavy contact, and make the time up in open water.
  vary_speed: false
  # Slow down to keep the predicted force under this; 0 for no limit. [N, >= 0]
  force_limit: 0.0
  # That force is the impulse of a blow over this. [s, > 0]
  impact_time: 0.6435296689218055

control:
  # Control steps per second. [Hz, > 0, <= 1000]
  rate: 10.0
  # Natural frequency of the DP loop. [rad/s, > 0]
  bandwidth: 0.18647158910490114
  # Damping ratio of the DP loop. [>= 0.5, <= 3]
  damping: 1.0
  # How fast the estimate follows the measured pose. [rad/s, > 0]
  observer_bandwidth: 0.3107859818415019
  # With no pose for this long, thrust is zero. [s, > 0]
  pose_timeout: 1.287059337843611
  # With no path for this long, the ship holds. [s, > 0]
  path_timeout: 19.305890067654165
  # With no ice for this long, the ship holds. [s, > 0]
  ice_timeout: 19.305890067654165
  # An input stamped further ahead of the clock than this is rejected. [s, > 0]
  clock_tolerance: 6.435296689218055
  # A pose this far from where the ship should be is rejected as a jump. [m, > 0]
  jump_distance: 4.141304347826087
  # The same for the heading. [rad, > 0]
  jump_angle: 0.15
  # Poses that have jumped are believed once they agree for this long. [s, > 0]
  jump_patience: 6.435296689218055
  # The ship is braked so as to keep this far from a bank. [m, >= 0]
  wall_margin: 1.242391304347826

perception:
  # Time between sets of frames. [s, > 0]
  period: 4.0
  # The kind of ice: white pieces on darker water, or grey natural pack. [tank or sea]
  profile: tank
  # Side of a pixel of the mosaic of all cameras. [m, > 0]
  resolution: 0.4
  # Anything narrower is taken for glitter or brash. [m, > 0]
  smallest_floe: 1.6
  # An overexposed spot up to this wide may be a reflection. [m, >= 0]
  largest_glint: 10.0
  # Masked round the hull, for errors of pose and calibration. [m, >= 0]
  ship_margin: 1.6565217391304348
  # Age at which a camera's last view is marked stale. [s, > 0]
  stale_after: 10.0
  # How fast a floe can move and still keep its id. [m/s, > 0]
  fastest_floe: 3.2176483446090276
  # Time constant of the filter on floes' velocities. [s, > 0]
  velocity_smoothing: 9.652945033827082
  # How long a floe hidden by the ship is kept. [s, >= 0]
  memory: 51.48237351374444

cameras:
  # Cameras over the channel. [>= 1, <= 256]
  count: 20
  # Width of a frame. [px, >= 64, <= 4096]
  width: 640
  # Height of a frame. [px, >= 64, <= 4096]
  height: 480
  # How much more than its share of the water each camera sees. [>= 0.02, <= 1]
  overlap: 0.12
  # Radial distortion k1 of the lenses. [>= -0.3, <= 0.3]
  distortion: -0.2
  # Share of the light lost in the dimmest part of a frame. [>= 0, < 1]
  uneven_light: 0.35
  # Amount of lamp reflections and glitter; 0 for none. [>= 0, <= 5]
  glare: 1.0
  # Standard deviation of noise, in grey levels. [>= 0, <= 30]
  noise: 4.0

simulation:
  # Whether an offline trial plans on exact outlines or on what cameras saw. [exact or cameras]
  sensing: exact
  # With `paper`, ice does not slow the ship, stops when not pushed, and passes the banks. [drifting or paper]
  ice_model: drifting
  # Physics steps in each control step. [>= 1, <= 100]
  substeps: 1
  # Hollows in a floe shallower than this are filled. [m, > 0]
  outline_tolerance: 0.5
  # True mass of the ice over the assumed. [> 0]
  ice_mass_factor: 1.0
  # True friction over the assumed. [>= 0, <= 100]
  friction_factor: 1.0
  # Current up the channel; negative is head-on. [m/s, >= -20, <= 20]
  current_along: 0.0
  # Current towards the left bank. [m/s, >= -20, <= 20]
  current_across: 0.0
  # Standard deviation of the measured position. [m, >= 0, <= 100]
  position_noise: 0.08282608695652173
  # The same of the measured heading. [rad, >= 0, <= 1]
  heading_noise: 0.002
  # The same of the measured yaw rate. [rad/s, >= 0]
  gyro_noise: 0.00031078598184150193
  # The same of the measured acceleration. [m/s^2, >= 0]
  accelerometer_noise: 0.02
  # The peak force is a mean over this time. [s, > 0]
  force_window: 0.6435296689218055
  # Of a generated field. [m, > 0]
  channel_width: 200.0
  # Of a generated field. [m, > 0]
  channel_length: 1000.0
  # From the near end of the channel to the start. [m, >= 0]
  start_room: 50.0
  # From the goal line to the far end of the channel. [m, >= 0]
  goal_room: 50.0
  # Left free of ice at the near and the far end. [m]
  open_water: [100.0, 50.0]
  # Least and greatest radius of a generated floe. [m]
  floe_radii: [2.0, 50.0]
  # How the radii are distributed between those. [uniform or lognormal]
  floe_sizes: lognormal
  # Median of the log-normal radii, before the limits. [m, > 0]
  floe_median_radius: 3.5
  # Standard deviation of their logarithm. [> 0, <= 3]
  floe_spread: 0.6
  # A run times out after this many times a crossing at the least speed. [> 0]
  time_limit: 4.0
  # A run is given up if it gains under a ship length in this time. [s, > 0]
  stall_time: 1158.35340405925
