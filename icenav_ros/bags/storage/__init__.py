"""The rosbag2 formats: reading any bag, and writing one that survives a crash."""
