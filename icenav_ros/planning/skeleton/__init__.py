"""The navigator that follows the skeleton of the open water."""
