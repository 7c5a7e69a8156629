"""Elementary and special functions: all that a generated formula may call."""
