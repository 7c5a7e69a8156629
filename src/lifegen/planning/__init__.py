"""Criteria for test plans, and the searches for the best."""
