"""From a table to its trials as written: which column has which role, and what its cells say."""
