"""One result for a horizon, from those of its periods."""
