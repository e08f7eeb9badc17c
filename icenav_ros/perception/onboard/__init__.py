"""Cameras that move: on the ship, or on anything else whose pose is known."""
