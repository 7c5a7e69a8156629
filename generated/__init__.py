"""Modules that `lifegen generate` writes from the built-in specs. Never edit them by hand."""
