"""One file per formulation, in cvxpy. None of them names a solver."""
