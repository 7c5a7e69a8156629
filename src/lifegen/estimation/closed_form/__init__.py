"""Estimators that need no iteration: the approximate MLE, BLUE and MRE."""
