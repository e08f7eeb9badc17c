# Motion capture with y up, whose origin is in the middle of a 12 x 76 m tank and whose x runs up it.
#   ros2 launch icenav_ros vessel.launch.py params:=optitrack.yaml field:=tank.json rig:=rig.yaml \
#       remap:="pose:=/vrpn_mocap/ship/pose"
/**/controller:
  ros__parameters:
    pose_frame: world
    pose_y_up: true
    pose_origin: [6.0, 38.0, 1.5708]   # m, m, rad
    pose_offset: [0.3, 0.0, 0.25]      # m: the markers stand ahead of the hull's centre, and above it
