"""From a file's bytes to tables of cells. Nothing here knows what a trial is."""
