"""Closed-loop trials without ROS, their metrics, campaigns of them, and pictures."""
