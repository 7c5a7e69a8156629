"""Accelerated lives, T = exp(b.x) T0: their rows, their likelihood and its maximum."""
