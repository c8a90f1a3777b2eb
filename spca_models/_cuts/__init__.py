"""Separators: NumPy in, linear inequalities out."""
