"""Running perception and the planner again on a bag."""
