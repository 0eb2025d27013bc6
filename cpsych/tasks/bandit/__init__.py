"""Bandits of 2 to 16 arms, whose payoffs are fixed, drift or reverse."""
