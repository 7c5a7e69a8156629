"""Any likelihood, any target, and the profile of the one along the other."""
