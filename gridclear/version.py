"""The release. Cached results are keyed by it."""

__version__ = "0.3.0"
