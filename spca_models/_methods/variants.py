"""Methods for generalized, non-negative and rectangular problems."""

from functools import partial

from spca_models._methods.method import Method

_generalized = partial(Method, kind="generalized")
_nonnegative = partial(Method, kind="nonnegative")
_rectangular = partial(Method, kind="rectangular")

_AUTO, _SEARCH = "the fastest route to a proof", "the built-in search"
_POWER = "heuristic: truncated power steps"

METHODS = (
    _generalized("auto", summary=_AUTO, solve="_variants.generalized:auto"),
    _generalized(
        "local_search", summary="heuristic: swap search", solve="_variants.generalized:local_search"
    ),
    _nonnegative("auto", summary=_AUTO, solve="_variants.nonnegative:auto"),
    _nonnegative("branch_and_bound", summary=_SEARCH, solve="_variants.nonnegative:auto"),
    _nonnegative("truncated_power", summary=_POWER, solve="_variants.nonnegative:truncated_power"),
    _rectangular("auto", summary=_AUTO, solve="_variants.rectangular:auto"),
    _rectangular("branch_and_bound", summary=_SEARCH, solve="_variants.rectangular:auto"),
    _rectangular("truncated_power", summary=_POWER, solve="_variants.rectangular:truncated_power"),
)
