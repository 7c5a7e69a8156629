"""Every estimator, for one sample or for a batch."""
