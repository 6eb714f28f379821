"""The aggregator's battery: its level, rationing and trading."""
