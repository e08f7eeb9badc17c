"""Steers a ship through broken ice. The public Python API is `icenav_ros.api`."""
