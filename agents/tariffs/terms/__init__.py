"""The terms of a tariff that tie steps together, one file for each."""
