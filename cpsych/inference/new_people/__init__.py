"""People who were not in a fit: their likelihood and their posterior under its population."""
