# Beside robot_localization, which owns map -> odom -> base_link (REP 105).
#   ros2 launch icenav_ros vessel.launch.py params:=robot_localization.yaml field:=harbour.geojson \
#       rig:=rig.yaml namespace:=ship remap:="pose:=/odometry/filtered/global"
# To read TF in place of that topic, add `pose_tf: base_link`.
/**/controller:
  ros__parameters:
    publish_tf: false   # a frame has one parent
    pose_frame: map
    # The filter's map must be the field's. If it is not, give its x, y and rotation in the field's.
    pose_origin: [0.0, 0.0, 0.0]
