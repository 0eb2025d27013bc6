"""People's trials: the `Cohort` type, its readers and the named datasets."""
