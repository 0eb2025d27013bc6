"""From the trials as written to a cohort, with whatever the user should be told."""
