"""From a channel of stamped values to one value for each step of the run."""
