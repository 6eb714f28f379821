"""Pricing policies, and the market as a policy sees it."""
