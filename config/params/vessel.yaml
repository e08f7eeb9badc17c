# Every parameter that connects the nodes to a vessel, at its default. Copy it, and keep what you change.
#   ros2 launch icenav_ros vessel.launch.py params:=vessel.yaml field:=tank.json rig:=rig.yaml
#   ros2 run icenav_ros controller --ros-args --params-file vessel.yaml -p field:=tank.json
# Any setting may stand here too, by its dotted name; docs/settings.md lists them.
/**:
  ros__parameters:
    open_water: false              # true: there is no ice, so no cameras and no rig

/**/controller:
  ros__parameters:
    # The pose. Its type is found by itself.
    pose_frame: map                # the frame_id that it must have
    pose_tf: ''                    # a TF frame on the ship, read in place of the topic `pose`
    pose_unit: m                   # or cm, or mm
    pose_ned: false                # north-east-down, of a forward-right-down body
    pose_y_up: false               # y up, as OptiTrack has it
    pose_origin: [0.0, 0.0, 0.0]   # x, y (m) and rotation (rad) of its frame in the map
    pose_offset: [0.0, 0.0, 0.0]   # m: the marker or antenna is this far ahead, to port and up
    pose_mount: [0.0, 0.0, 0.0]    # rad: roll, pitch and yaw of the marker's axes on the hull
    stamp_on_arrival: false        # ignore the stamps of the pose and the IMU

    # The IMU, if there is one.
    imu_frame: base_link           # the frame_id that it must have
    imu_ned: false                 # forward-right-down
    imu_mount: [0.0, 0.0, 0.0]     # rad: roll, pitch and yaw of its axes on the hull

    # Commands. `thrust`, `wrench` and `cmd_vel` are always offered.
    thruster_topics: false         # also thrusters/<name>/force and thrusters/<name>/angle
    commands_ned: false            # `wrench`, `cmd_vel` and the angles are forward-right-down

    # TF. With `pose_tf`, it is off unless this line turns it on.
    # publish_tf: true
    tf_parent: map
    tf_child: base_link

/**/planner:
  ros__parameters:
    navigator: predictive          # or lattice, skeleton, straight, or module:Class

/**/perception:
  ros__parameters:
    transport: auto                # raw, compressed, or whichever is offered
