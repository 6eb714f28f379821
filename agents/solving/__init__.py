"""Compiling a Pyomo model, and solving it with HiGHS."""
