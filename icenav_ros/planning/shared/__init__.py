"""What all navigators share: the scene of one plan, its costmap, and ways out of trouble."""
