"""Whether the thrusters do what they are told."""
