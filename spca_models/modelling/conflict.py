"""Saying why constraints are infeasible: a few of them that already contradict each other."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from spca_models._core.base_problem import BaseProblem
from spca_models._core.constraints import in_indices, selection_of
from spca_models._core.run import Run
from spca_models._core.supports.named import Finder, describe
from spca_models.modelling.feasible import ensure_answer

Item: TypeAlias = tuple[str, Any]
"""One constraint: a field of Constraints, and its value or one entry of it."""

_MOST_SECONDS, _MOST_PHRASES = 5.0, 12
_LISTS = ("required", "forbidden", "at_most_one", "quotas", "all_or_none")


def explain_infeasible(run: Run[Any]) -> None:
    """Note a set of the named constraints that no support meets. Time allowing, none of them can be left out."""
    problem = run.problem
    indexed = in_indices(problem, run.settings.constraints)
    items = [(key, entry) for key in _LISTS for entry in indexed.get(key, ())]
    items += [(key, indexed[key]) for key in ("budget", "max_correlation") if key in indexed]
    deadline = run.seconds + _MOST_SECONDS

    def gathered(some: list[Item]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, entry in some:
            if key in _LISTS:
                fields.setdefault(key, []).append(entry)
            else:
                fields[key] = entry
        return fields | ({"costs": indexed["costs"]} if "budget" in fields else {})

    def infeasible(some: list[Item], sized: bool = True) -> bool:
        """Whether these are shown to leave no support; unless `sized`, without the problem's own limits."""
        if run.seconds > deadline or not run.spare or run.interrupted:
            return False
        k = problem.most_in_support if sized else problem.p
        selection = replace(selection_of(problem, gathered(some)), k=k)
        trial = run.nested(problem, seconds=deadline - run.seconds, selection=selection, solver=None)
        ensure_answer(trial, None if sized else [])
        return trial.bound == -math.inf

    if not items or not infeasible(items):
        return
    items = _reduced(items, infeasible)
    finder = Finder(problem.names, problem.p)
    phrases = describe(gathered(items), finder)
    if len(phrases) > _MOST_PHRASES:
        phrases[_MOST_PHRASES:] = [f"{len(phrases) - _MOST_PHRASES:,} more"]
    if not infeasible(items, sized=False):
        limits = _reduced(_own_limits(problem), lambda some: infeasible(items + some, sized=False))
        phrases += describe(gathered(limits), finder)
    run.notes.append(f"These constraints cannot all hold: {'; '.join(phrases)}.")


def _own_limits(problem: BaseProblem) -> list[Item]:
    """What the problem itself asks of a support, as quotas with one limit each."""
    quotas = []
    for some, least, most in problem.needs():
        features = some.tolist()
        if least > 1 or len(some) < problem.p:
            quotas.append({"features": features, "at_least": least})
        quotas.append({"features": features, "at_most": min(most, problem.most_in_support)})
    return [("quotas", quota) for quota in quotas]


def _reduced(items: list[Item], infeasible: Callable[[list[Item]], bool]) -> list[Item]:
    """Leave out ever shorter runs of items, as long as the rest stay infeasible."""
    length = len(items)
    while length > 1:
        length, low = (length + 1) // 2, 0
        while low < len(items):
            if infeasible(rest := items[:low] + items[low + length :]):
                items = rest
            else:
                low += length
    return items
