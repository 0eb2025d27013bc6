"""Norms, and the scores of new people against them."""
