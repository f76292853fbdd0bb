"""A firm in a pool or a few zones, where its residual demand and its merged cost curve tell all, with no solver."""
