"""The tasks that agents play, and the experiments that run them."""
