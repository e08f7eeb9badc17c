"""What the ship is doing, from sensors that may be late, noisy or wrong."""
