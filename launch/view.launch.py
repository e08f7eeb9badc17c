"""Shows whatever publishes the stack's topics, such as `ros2 bag play`, in rviz2."""

from icenav_ros.nodes.launching import describe_view

generate_launch_description = describe_view
