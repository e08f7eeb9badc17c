"""Navigators that other people have written."""
