"""Estimation: maximum likelihood, the population model, its samplers, and the `Fit`."""
