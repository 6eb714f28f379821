"""Simulating from the dashboard: a config with changed numbers, or a model that is stepped by hand."""
