"""One module for each solver. Each has a `solve` that follows `solvers.run.Backend`."""
