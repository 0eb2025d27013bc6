"""The population model: from a formula to a design and its priors."""
