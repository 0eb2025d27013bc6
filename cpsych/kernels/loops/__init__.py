"""Compiles the loops that call the kernels, which are written in a small part of Python.

Numba could compile them too, but takes ten times as long, and every new user would wait for it.
"""
