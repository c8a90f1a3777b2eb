"""The built-in methods: one section for each family, and in it one branch for each method.

A branch names the method, and imports its functions as `solve` and `build`. A formulation that only has to be handed
to a solver needs no `solve`. Each section runs once with `chosen` always false, which lists its methods and imports
nothing. It runs again, with `chosen` true for one method, when that method is first used.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from spca_models._api.methods.method import Build, Chosen, Imported
from spca_models._core.execution import Solve
from spca_models._core.run import Run

AUTO, SEARCH = "the fastest route to a proof", "the built-in search"
MASTER, POWER = "a linear master with lazy eigenvalue cuts", "heuristic: truncated power steps"


def single(chosen: Chosen) -> Imported:
    """One component. Sequential components repeat these at each step."""
    solve: Solve | None = None
    build: Build | None = None
    load_classic: Callable[[], Solve] | None = None
    if chosen("auto", AUTO):
        from spca_models._families.single.exact import auto as solve
    elif chosen("branch_and_bound", SEARCH):
        from spca_models._families.single.exact import branch_and_bound as solve
        from spca_models._families.single.exact import load_classic
    elif chosen("outer_approximation", MASTER, formulation=True):
        from spca_models._families.single.master import build
    elif chosen("miqcp", "the direct non-convex model", formulation=True):
        from spca_models._api.methods.drivers.direct import build, solve
    elif chosen("truncated_power", POWER):
        from spca_models._families.single.heuristics import power as solve
    elif chosen("greedy", "heuristic: forward selection"):
        from spca_models._families.single.heuristics import greedy as solve
    elif chosen("sorting", "heuristic: the k largest variances"):
        from spca_models._families.single.heuristics import sorting as solve
    elif chosen("local_search", "heuristic: swap search"):
        from spca_models._families.single.heuristics import local_search as solve
    elif chosen("misdo", "the exact mixed-integer semidefinite model", formulation=True):
        from spca_models._api.methods.drivers.misdo import build, solve
    elif chosen("boolean", "relaxation: fractional z with big-M rows", formulation=True):
        from spca_models._api.methods.drivers.relaxations import boolean as solve
        from spca_models._api.methods.drivers.relaxations import build_boolean as build
    elif chosen(
        "strengthened", "relaxation: row cones and an l1 bound; reaches 10,000 features", formulation=True
    ):
        from spca_models._api.methods.drivers.relaxations import build_strengthened as build
        from spca_models._api.methods.drivers.relaxations import strengthened as solve
    elif chosen(
        "row_sdp", "relaxation: a k-support cone for each row; the tightest and fastest", formulation=True
    ):
        from spca_models._api.methods.drivers.row_sdp import build, solve
    elif chosen("daspremont", "relaxation: one semidefinite matrix per feature", formulation=True):
        from spca_models._api.methods.drivers.relaxations import build_daspremont as build
        from spca_models._api.methods.drivers.relaxations import daspremont as solve
    elif chosen(
        "daspremont_strengthened", "relaxation: daspremont and strengthened together", formulation=True
    ):
        from spca_models._api.methods.drivers.relaxations import build_daspremont_strengthened as build
        from spca_models._api.methods.drivers.relaxations import daspremont_strengthened as solve
    elif chosen("l1_sdp", "relaxation: a semidefinite matrix with an l1 bound", formulation=True):
        from spca_models._api.methods.drivers.relaxations import build_l1_sdp as build
        from spca_models._api.methods.drivers.relaxations import l1_sdp as solve
    elif chosen("doubly_nonnegative", "relaxation: products of z, with Gaussian rounding", formulation=True):
        from spca_models._api.methods.drivers.relaxations import build_doubly_nonnegative as build
        from spca_models._api.methods.drivers.relaxations import doubly_nonnegative as solve
    return Imported(solve, build, load_classic)


def common_support(chosen: Chosen) -> Imported:
    """Several components with a common support."""
    solve: Solve | None = None
    build: Build | None = None
    if chosen("auto", "heuristics, bounds and search together"):
        from spca_models._families.common_support.exact import auto

        solve = partial(auto, _common_master)
    elif chosen("branch_and_bound", SEARCH):
        from spca_models._families.common_support.exact import branch_and_bound as solve
    elif chosen("outer_approximation", MASTER, formulation=True):
        from spca_models._families.common_support.master import build
    elif chosen("misdo", "the exact mixed-integer semidefinite model", formulation=True):
        from spca_models._api.methods.drivers.components import MISDO

        solve, build = MISDO.functions()
    elif chosen("greedy", "heuristic: the determinant greedy"):
        from spca_models._families.common_support.heuristics import greedy as solve
    elif chosen("local_search", "heuristic: swap search with restarts"):
        from spca_models._families.common_support.heuristics import local_search as solve
    return Imported(solve, build)


def _common_master(run: Run[Any]) -> None:
    from spca_models._families.common_support.master import build
    from spca_models.modelling.posed import solve_posed

    solve_posed(run, build(run))


def common_bounds(chosen: Chosen) -> Imported:
    """Bounds for one component, or for several with a common support."""
    solve: Solve | None = None
    build: Build | None = None
    if chosen("convex_ip", "bound: the convex integer program of Dey, Molinaro and Wang", formulation=True):
        from spca_models._api.methods.drivers.convex_ip import build, solve
    elif chosen("submatrix", "bound: convex integer programs on the largest variances", uses_solver=True):
        from spca_models._api.methods.drivers.submatrix import submatrix as solve
    elif chosen("fantope", "bound: the SDP with a cone for each row", formulation=True):
        from spca_models._api.methods.drivers.components import FANTOPE

        solve, build = FANTOPE.functions()
    elif chosen("sdp_baseline", "bound: the SDP of Dey, Molinaro and Wang", formulation=True):
        from spca_models._api.methods.drivers.components import SDP_BASELINE

        solve, build = SDP_BASELINE.functions()
    elif chosen("diagonal", "bound: the k largest variances"):
        from spca_models._families.common_support.root import diagonal as solve
    return Imported(solve, build)


def joint(chosen: Chosen) -> Imported:
    """Orthogonal components that are best as a set."""
    solve: Solve | None = None
    build: Build | None = None
    if chosen("auto", "exact steps, a penalty method and the row bound"):
        from spca_models._families.joint.methods import auto as solve
    elif chosen("sdp", "relaxation: one semidefinite matrix for each component", formulation=True):
        from spca_models._api.methods.drivers.joint import build, solve
    elif chosen("local_search", "heuristic: a penalty method, then swaps"):
        from spca_models._families.joint.methods import local_search as solve
    return Imported(solve, build)


def disjoint(chosen: Chosen) -> Imported:
    """Components with disjoint supports."""
    solve: Solve | None = None
    build: Build | None = None
    if chosen("auto", "set packing over supports that the search prices"):
        from spca_models._families.disjoint.exact import auto as solve
    elif chosen("misdo", "the semidefinite integer model", formulation=True):
        from spca_models._api.methods.drivers.disjoint import build, solve
    elif chosen("greedy", "heuristic: one component at a time"):
        from spca_models._families.disjoint.heuristics import greedy as solve
    elif chosen("local_search", "heuristic: exchanges within and between components"):
        from spca_models._families.disjoint.heuristics import local_search as solve
    return Imported(solve, build)


def generalized(chosen: Chosen) -> Imported:
    """Generalized problems."""
    solve: Solve | None = None
    build: Build | None = None
    load_classic: Callable[[], Solve] | None = None
    if chosen("auto", AUTO):
        from spca_models._families.generalized.exact import auto as solve
    elif chosen("branch_and_bound", SEARCH):
        from spca_models._families.generalized.exact import branch_and_bound as solve
        from spca_models._families.generalized.exact import load_classic
    elif chosen("outer_approximation", MASTER, formulation=True):
        from spca_models._families.generalized.master import build, solve
    elif chosen("local_search", "heuristic: swap search"):
        from spca_models._families.generalized.exact import local_search as solve
    elif chosen("rifle", "heuristic: truncated Rayleigh flow"):
        from spca_models._families.generalized.classic.rifle import rifle
        from spca_models._families.generalized.directions import for_each_direction

        solve = for_each_direction(rifle)
    return Imported(solve, build, load_classic)


def nonnegative(chosen: Chosen) -> Imported:
    """A non-negative component."""
    solve: Solve | None = None
    build: Build | None = None
    if chosen("auto", AUTO) or chosen("branch_and_bound", SEARCH):
        from spca_models._families.nonnegative.exact import auto as solve
    elif chosen(
        "doubly_nonnegative", "relaxation: a semidefinite matrix without negative entries", formulation=True
    ):
        from spca_models._api.methods.drivers.nonnegative import build, solve
    elif chosen("truncated_power", POWER):
        from spca_models._families.nonnegative.heuristics import truncated_power as solve
    return Imported(solve, build)


def rectangular(chosen: Chosen) -> Imported:
    """Rectangular problems."""
    solve: Solve | None = None
    build: Build | None = None
    if chosen("auto", AUTO) or chosen("branch_and_bound", SEARCH):
        from spca_models._families.rectangular.exact import auto as solve
    elif chosen("misdo", "the exact mixed-integer semidefinite model", formulation=True):
        from spca_models._api.methods.drivers.rectangular import MISDO

        solve, build = MISDO.functions()
    elif chosen("sdp", "relaxation: the semidefinite model with fractional z", formulation=True):
        from spca_models._api.methods.drivers.rectangular import SDP

        solve, build = SDP.functions()
    elif chosen("truncated_power", POWER):
        from spca_models._families.rectangular.heuristics import truncated_power as solve
    return Imported(solve, build)
