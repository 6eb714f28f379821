"""The low-voltage feeder that the community sits on, and its power flow."""
