"""The graphs, and the two ways to start them: `ros2 launch` and `icenav tank`."""
