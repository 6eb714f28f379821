"""What an offer would earn, and the searches for the best one."""
