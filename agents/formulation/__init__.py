"""A home's problem in Pyomo."""
