"""The vocabulary that every other part shares, and its files."""
