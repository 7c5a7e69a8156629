"""A sample's rows, the log probability of each, and their total."""
