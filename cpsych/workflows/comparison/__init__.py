"""Ranking models by how well they predict people who played no part in the fit."""
