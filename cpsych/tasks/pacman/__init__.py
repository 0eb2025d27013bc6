"""Pac-Man: its maze and rules, what agents see of it, and their training under changing rewards."""
