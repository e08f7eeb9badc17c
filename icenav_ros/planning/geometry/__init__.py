"""Arcs, and the banks between which they run. Nothing here knows of ice."""
