"""The pushing model: what a ship does to the ice, and the ice to the ship."""
