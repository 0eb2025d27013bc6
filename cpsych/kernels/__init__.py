"""Turns a model's definition into its likelihood, gradient, simulator and trial-by-trial values."""
