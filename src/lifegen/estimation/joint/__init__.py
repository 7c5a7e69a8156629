"""Several samples that may share parameters."""
