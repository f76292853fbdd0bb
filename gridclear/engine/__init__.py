"""The engine: markets, networks, clearing and games, on numpy arrays."""
