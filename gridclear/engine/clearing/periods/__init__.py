"""Clearing periods that ramps, energy limits or stores couple, and periods that hold reserves."""
