"""Pose, IMU and a trajectory in, thrust out."""
