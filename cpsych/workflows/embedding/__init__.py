"""People's and agents' trajectories side by side: a map, clusters, and how alike they are."""
