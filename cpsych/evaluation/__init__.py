"""Judging models: comparison, recovery, predictive checks, embedding and clustering."""
