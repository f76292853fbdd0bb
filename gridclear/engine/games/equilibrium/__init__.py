"""Searching for profiles from which nobody gains alone."""
