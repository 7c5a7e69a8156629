"""Compiled code that every family shares. Nothing here is public."""
