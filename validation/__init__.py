"""Rerun the five papers and rewrite the tables of docs/evidence/papers.md. Run it with `python -m validation`."""
