"""Aggregator policies, and the demand curve that they search."""
