# A boat with its own autopilot, which takes `cmd_vel`.
#   ros2 launch icenav_ros vessel.launch.py params:=autopilot.yaml field:=lake.json namespace:=ship \
#       remap:="pose:=/mavros/local_position/pose cmd_vel:=/mavros/setpoint_velocity/cmd_vel"
# The velocities are on the ship's own axes, so MAVROS needs mav_frame: BODY_NED.
/**:
  ros__parameters:
    open_water: true
    control.probe_share: 0   # the thrusters are the autopilot's, so they cannot be checked from here
