"""Solving and rounding the convex relaxations, from 10 features to 10,000."""
