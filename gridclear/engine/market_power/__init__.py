"""Who can move a market: screens of its structure, each owner's best withholding, and mergers."""
