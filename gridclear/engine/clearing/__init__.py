"""Welfare-maximising dispatch, nodal prices and settlement."""
