"""Estimates for each person alone: a global search for the maximum, and profile intervals around it."""
