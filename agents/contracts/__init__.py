"""What the aggregator and a home agree: day rental and subscriptions."""
