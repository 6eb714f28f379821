"""The Pyomo formulations and the one solver adapter."""
