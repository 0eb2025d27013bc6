"""The look of all figures, and those of results other than a fit."""
