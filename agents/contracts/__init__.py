"""The kinds of contract: day rental and subscription. `customers.py` has the interface that they share."""
