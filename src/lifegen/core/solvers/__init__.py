"""Maximise a likelihood, for one sample or for a batch."""
