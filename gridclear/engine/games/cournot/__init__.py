"""Cournot competition: firms choose quantities, and the rest of the market sets the price."""
