"""Posterior distributions: priors, a map of the density's tails, quadrature, and estimates."""
