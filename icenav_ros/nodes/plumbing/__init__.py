"""What every node needs of ROS: its loop, parameters, health, messages and TF."""
