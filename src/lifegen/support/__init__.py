"""What every layer needs, and nothing that knows of life tests."""
