"""How a scheme's failures are spread over the ranks of a complete sample."""
