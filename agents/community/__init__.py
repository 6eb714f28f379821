"""An energy community: members who share their surplus, pool a battery and plan together."""
