"""A market and its network as arrays, and the DC power flow with its PTDFs and LODFs."""
