"""Stage 1: a spec's text becomes formulas. Nothing in it is executed."""
