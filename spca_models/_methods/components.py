"""Methods for several components with a common support."""

from functools import partial

from spca_models._methods.method import Method

_method = partial(Method, kind="common")

METHODS = (
    _method("auto", summary="heuristics, bounds and search together", solve="_common.auto:auto"),
    _method("branch_and_bound", summary="the built-in search", solve="_common.search:branch_and_bound"),
    _method("diagonal", summary="bound: the k largest variances", solve="_common.root:diagonal"),
    _method("greedy", summary="heuristic: the determinant greedy", solve="_common.heuristics:greedy"),
    _method(
        "local_search",
        summary="heuristic: swap search with restarts",
        solve="_common.heuristics:local_search",
    ),
)
