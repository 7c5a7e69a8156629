"""What a test is expected to give under a model: information, duration, failures and moments."""
