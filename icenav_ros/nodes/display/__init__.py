"""The display node: one picture of a run, drawn from its topics, for rviz2 and for a browser."""
