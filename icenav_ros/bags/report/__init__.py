"""A page and a film of a recorded run."""
