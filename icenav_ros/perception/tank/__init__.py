"""Profile `tank`: cut pieces on water over a floor, read by their edges."""
