"""Formats that are told from their first bytes, and read with a library."""
