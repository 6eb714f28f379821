"""What describes one home: its settings, its state between days, and the record of its day."""
