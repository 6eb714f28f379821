"""Tariffs and the bill."""
