"""Expressions: the primitives that they are made of, their branches and their values."""
