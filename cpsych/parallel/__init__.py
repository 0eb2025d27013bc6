"""Spreading pieces of work over cores or machines, and keeping those that have finished."""
