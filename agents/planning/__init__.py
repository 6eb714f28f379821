"""What a home plans with: its outlook, the planner and the dynamic programme."""
