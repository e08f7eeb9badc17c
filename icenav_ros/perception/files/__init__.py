"""Picture files, their place on the earth, and films."""
