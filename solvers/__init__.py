"""One model, many solvers: a thin layer over SCIP, Gurobi, HiGHS and cvxpy that knows nothing about PCA."""
