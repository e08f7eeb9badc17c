"""Profile `sea`: natural ice, read by a small network at every scale."""
