"""One module or folder a command: what it checks, runs and returns."""
