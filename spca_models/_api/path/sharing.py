"""What the result for one k says about another."""

import math
from collections.abc import Sequence
from dataclasses import replace

from spca_models._core.base_problem import BaseProblem
from spca_models._core.constraints import selection_for
from spca_models._core.problem import Problem
from spca_models._core.result import Progress, Result, Status, relative_gap
from spca_models._core.settings import Settings
from spca_models._core.unproved import OBSTACLES

_ANSWER = ("objective", "support", "loadings", "explained_variance", "total_variance")


def shared(
    problem: BaseProblem, ks: Sequence[int], results: Sequence[Result], settings: Settings
) -> list[Result]:
    """The results, improved by each other. `ks` must increase.

    An answer for one k is an answer for every larger k, and a bound is a bound for every smaller k. Neither holds
    when components are found in turn. A method that ran to its end keeps its own bound.
    """
    if any(result.steps for result in results) or (problem.family.in_turn and problem.r > 1):
        return list(results)
    single = problem if isinstance(problem, Problem) and _can_extrapolate(problem, settings) else None
    improved: list[Result] = []
    for slot, (k, result) in enumerate(zip(ks, results, strict=True)):
        changes = {}
        if improved and len(improved[-1].support) and not result.objective >= improved[-1].objective:
            changes = {name: getattr(improved[-1], name) for name in _ANSWER}
        bound = result.upper_bound
        if result.status in ("time_limit", "interrupted"):
            bound = min(each.upper_bound for each in results[slot:])
            if single and improved and math.isfinite(improved[-1].upper_bound):
                bound = min(bound, _extrapolated(single, improved[-1].upper_bound, ks[slot - 1], k))
        if changes or bound < result.upper_bound:
            result = _with_bound(replace(result, **changes), bound, settings.gap)
        improved.append(result)
    return improved


def _can_extrapolate(problem: Problem, settings: Settings) -> bool:
    """Whether there is one component, from whose support any feature may be dropped."""
    if problem.r > 1:
        return False
    selection = selection_for(problem, settings.constraints)
    return selection.hereditary and not selection.required.any()


def _extrapolated(problem: Problem, bound: float, smaller: int, larger: int) -> float:
    """A bound for one component on `larger` features, from a bound for `smaller`.

    Drop each entry of a leading eigenvector in turn and average the Rayleigh quotients. With d the least diagonal
    entry, (optimum − d) / (k − 1) then cannot rise with k; nor can optimum / k if Σ is semidefinite. It must be
    feasible to drop any feature.
    """
    covariance, bounds = problem.covariance, [float("inf")]
    least = covariance.least_variance * covariance.unit
    if smaller > 1:
        bounds.append(least + (bound - least) * (larger - 1) / (smaller - 1))
    if covariance.semidefinite:
        bounds.append(bound * larger / smaller)
    return min(bounds) + 1e-12 * larger * (abs(bound) + abs(least)) + larger * math.ulp(0.0)


def _with_bound(result: Result, bound: float, tolerance: float) -> Result:
    """The result with this bound, and with the gap, the status and the history that follow from it."""
    bound = max(bound, result.objective) if len(result.support) else bound
    gap = relative_gap(result.objective, bound)
    status: Status = "bounded" if result.status in ("optimal", "infeasible") else result.status
    notes = result.notes
    if gap <= tolerance:
        status, notes = "optimal", tuple(note for note in notes if note not in OBSTACLES)
    elif bound == -math.inf:
        status = "infeasible"
    now = Progress(result.seconds, result.objective, bound, gap, result.nodes)
    return replace(
        result, upper_bound=bound, gap=gap, status=status, notes=notes, history=(*result.history, now)
    )
