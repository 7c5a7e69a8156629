"""Stage 2: check the formulas, and derive all that follows from them."""
