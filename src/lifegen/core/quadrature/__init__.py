"""Adaptive integrals over the failures of a test."""
