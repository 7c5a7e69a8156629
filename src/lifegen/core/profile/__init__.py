"""Profile a likelihood along a parameter or a quantity: the one solver with a constraint."""
