"""The search for the best plan of each kind."""
