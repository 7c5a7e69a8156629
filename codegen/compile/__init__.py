"""Stage 4: code becomes a compiled module."""
