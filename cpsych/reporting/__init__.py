"""Figures and the HTML report, drawn from a result folder."""
