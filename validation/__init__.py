"""Rerun the five papers and rewrite the tables of docs/validation.md. Run it with `python -m validation`."""
