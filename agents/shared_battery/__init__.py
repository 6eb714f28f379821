"""The aggregator's battery: its level, rationing, trading, and the serving of a day."""
