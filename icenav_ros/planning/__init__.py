"""From floes and the state of the ship to a trajectory."""
