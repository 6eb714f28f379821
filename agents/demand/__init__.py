"""Demand curves for storage, and the search that finds them."""
