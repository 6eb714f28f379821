"""What describes the aggregator's storage service: its settings, its books between days, and the record of its day."""
