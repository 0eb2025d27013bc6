"""Choices between two of several stimuli, as in the probabilistic selection task."""
