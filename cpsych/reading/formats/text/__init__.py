"""Formats that are text, in any encoding."""
