"""Turning a config's series into arrays on the run's time axis."""
