"""A rig of fixed cameras that is calibrated by the ship, and then checks itself."""
