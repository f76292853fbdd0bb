"""Strategic bidding: games, best responses and equilibria."""
