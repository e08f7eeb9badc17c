"""The simulator node, its clock, its cameras and its referee."""
