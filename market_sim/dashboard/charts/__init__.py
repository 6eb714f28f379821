"""What the dashboard draws, as plain data: time series, the map of the homes, and the calendar."""
