"""The planner node, and what it shows of its plans."""
