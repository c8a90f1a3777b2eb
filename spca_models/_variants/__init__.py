"""Generalized, non-negative and rectangular problems, on the one search."""
