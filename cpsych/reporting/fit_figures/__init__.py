"""The figures of a fit: of `behaviour` and its predictions, of the `population`, of `people`, and of the `chains`."""
