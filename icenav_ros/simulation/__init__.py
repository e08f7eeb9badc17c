"""The pymunk tank, its sensors, and the field generator."""
