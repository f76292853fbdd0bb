"""Requests and results, declared with pydantic."""
