"""Parameters and physics of what a home holds."""
