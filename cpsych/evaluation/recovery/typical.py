"""Where simulated people come from when the user has no fit of their own."""

TYPICAL: dict[str, dict[str, tuple[float, float]]] = {}
"""Each parameter's mu and sigma on the latent scale, rounded from ``fitting/results/compare_population.csv``."""
