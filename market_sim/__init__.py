"""Simulate residential electricity markets."""
