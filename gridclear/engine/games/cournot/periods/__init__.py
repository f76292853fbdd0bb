"""Cournot competition over periods that ramps, energy limits or stores couple."""
