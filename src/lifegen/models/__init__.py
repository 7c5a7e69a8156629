"""Families of distributions, their members, and quantities of those."""
