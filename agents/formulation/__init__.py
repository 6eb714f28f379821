"""A home's problem in Pyomo, and nothing else. `planning` fills in its parameters and reads its solution."""
