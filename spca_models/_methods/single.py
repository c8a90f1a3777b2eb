"""Exact methods and heuristics for one component."""

from functools import partial

from spca_models._methods.method import Method

_method = partial(Method, kind="single")

METHODS = (
    _method("auto", summary="the fastest route to a proof", solve="_exact:auto"),
    _method("branch_and_bound", summary="the built-in search", solve="_exact:branch_and_bound"),
    _method(
        "outer_approximation",
        summary="a linear master with lazy eigenvalue cuts",
        formulation="_formulations.outer_approximation:build",
    ),
    _method("miqcp", summary="the direct non-convex model", formulation="_formulations.miqcp:build"),
    _method("truncated_power", summary="heuristic: truncated power steps", solve="_heuristics.methods:power"),
    _method("greedy", summary="heuristic: forward selection", solve="_heuristics.methods:greedy"),
    _method("sorting", summary="heuristic: the k largest variances", solve="_heuristics.methods:sorting"),
    _method("local_search", summary="heuristic: swap search", solve="_heuristics.methods:local_search"),
)
