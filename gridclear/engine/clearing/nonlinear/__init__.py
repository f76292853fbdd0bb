"""Clearing on networks whose flows are not linear: AC, and DC with losses."""
