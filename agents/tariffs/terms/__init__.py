"""The terms of a tariff that tie steps together, one file for each.

A file has the term's bill, then its rows in Pyomo, and then the `Term` that gives a planner those rows and their
numbers. The bill uses none of the rest.
"""
