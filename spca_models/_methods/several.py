"""Methods for sequential components and for disjoint supports."""

from functools import partial

from spca_models._methods import relaxations, single
from spca_models._methods.method import Method

_SEQUENTIAL = tuple(
    Method(
        method.name,
        "sequential",
        f"at each step, {method.summary}",
        solve=f"_several.stepwise:{method.name}",
        uses_solver=method.uses_solver or method.formulation is not None,
    )
    for method in (*single.METHODS, *relaxations.METHODS)
    if method.kind == "single"
)

_disjoint = partial(Method, kind="disjoint")

METHODS = (
    *_SEQUENTIAL,
    _disjoint(
        "auto", summary="set packing over supports that the search prices", solve="_several.packing:auto"
    ),
    _disjoint(
        "misdo",
        summary="the semidefinite integer model",
        solve="_formulations.disjoint:solve",
        formulation="_formulations.disjoint:build",
    ),
    _disjoint("greedy", summary="heuristic: one component at a time", solve="_several.exchange:greedy"),
    _disjoint(
        "local_search",
        summary="heuristic: exchanges within and between components",
        solve="_several.exchange:local_search",
    ),
)
