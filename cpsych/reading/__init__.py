"""From files to a cohort: formats give tables, layouts give trials, and checks accept or refuse them."""
