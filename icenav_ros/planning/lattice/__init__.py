"""The paper's navigator. The others fall back on its search."""
