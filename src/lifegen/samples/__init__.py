"""Censored data, the schemes that censor it, and their simulation."""
