"""The engine: markets, networks, clearing and games, on numpy arrays."""

__version__ = "0.2.0"
