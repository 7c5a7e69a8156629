"""Intervals, tests, comparisons and studies for lives that depend on stress."""
