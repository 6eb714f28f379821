"""Writing and loading the output folder."""
