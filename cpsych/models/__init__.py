"""Choice models: one short file each, their parameters and priors, and the registry."""
