"""The navigator that takes no notice of the ice."""
