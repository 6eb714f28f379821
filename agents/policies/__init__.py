"""Aggregator policies, and the demand curves that they search."""
