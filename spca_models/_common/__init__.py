"""Several components with a common support: heuristics, bounds and the exact search."""
