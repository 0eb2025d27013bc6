"""People's and agents' IGT trajectories side by side: a map, clusters, and how alike they are."""
