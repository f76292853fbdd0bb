"""Thin adapters to the optimisation libraries."""
