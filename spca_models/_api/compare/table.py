"""The runs of a comparison as a data frame: its rows, the check of bounds, and the ratios of a profile."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spca_models._api.compare.grid import Case
from spca_models._api.compare.measure import Measurement
from spca_models._api.compare.store import described
from spca_models._base.errors import InputError, unknown
from spca_models._core.result import Result

_FIGURES = ("objective", "upper_bound", "gap")
_MEASURES = ("seconds", "nodes", "cuts")
# Rounding error may put an answer this far above a valid bound, relative to its size.
_ROUNDING = 1e-9


def row_of(case: Case, outcome: Measurement, reused: bool) -> dict[str, Any]:
    """A run's row. Only the whole table can say whether its bound is contradicted."""
    result = outcome.result
    return {
        "instance": case.instance,
        "setup": case.setup,
        "status": outcome.status,
        **{name: getattr(result, name, math.nan) for name in _FIGURES},
        "seconds": outcome.seconds,
        "nodes": result.nodes if result else 0,
        "cuts": result.cuts if result else 0,
        "method": result.method if result else case.settings.method,
        "solver": (result.solver if result else case.settings.solver) or "",
        "p": case.problem.p,
        "k": case.problem.most_features,
        "reused": reused,
        "error": outcome.error,
        "result": result,
    }


def frame_of(rows: Mapping[Case, dict[str, Any]]) -> pd.DataFrame:
    """The rows, with `contradicted_by`: the setup whose answer lies above a run's bound, if there is one."""
    rivals: dict[object, dict[Case, Result]] = defaultdict(dict)
    for case, row in rows.items():
        if (result := row["result"]) is not None:
            # After the first step, components found in turn solve problems that differ from run to run.
            rivals[_question(case)][case] = result.steps[0] if result.steps else result
    contradicted: dict[Case, str] = {}
    for results in rivals.values():
        if answers := {case: each.objective for case, each in results.items() if len(each.support)}:
            best = max(answers, key=answers.__getitem__)
            least = answers[best] - _ROUNDING * abs(answers[best])
            contradicted |= {case: best.setup for case, each in results.items() if each.upper_bound < least}
    frame = pd.DataFrame(list(rows.values()))
    frame.insert(frame.columns.get_loc("error"), "contradicted_by", [contradicted.get(c, "") for c in rows])
    return frame


def _question(case: Case) -> object:
    """Equal for two runs only if they have the same feasible answers."""
    try:
        return case.instance, described(case.settings.constraints)
    except TypeError:
        return case.instance, id(case.settings.constraints)


def performance_ratios(runs: Any, measure: str) -> pd.DataFrame:
    """By instance and setup, the cost of a proof over the least cost on that instance; infinite without a proof.

    Instances on which some run was not made are left out. Counts below 1 are taken as 1.
    """
    if measure not in _MEASURES:
        raise unknown("measure", measure, _MEASURES)
    if not isinstance(runs, pd.DataFrame):
        raise InputError(f"Expected the data frame from compare, not {type(runs).__name__}.")
    if missing := [name for name in ("instance", "setup", "status", measure) if name not in runs]:
        raise InputError(f"Expected the data frame from compare, and this one has no column {missing[0]!r}.")
    if runs.duplicated(["instance", "setup"]).any():
        raise InputError("A setup has two runs on one instance: give each its own label.")
    runs = runs[~runs["instance"].isin(runs["instance"][runs["status"] == "not_run"])]
    if runs.empty:
        raise InputError("There is nothing to plot: no instance has all its runs.")
    proved = runs["status"] == "optimal"
    if "contradicted_by" in runs:
        proved &= runs["contradicted_by"].isna() | (runs["contradicted_by"] == "")
    cost = runs[measure].clip(lower=1e-9 if measure == "seconds" else 1).where(proved)
    costs = runs.assign(cost=cost).pivot(index="instance", columns="setup", values="cost")
    return costs.div(costs.min(axis=1), axis=0).fillna(np.inf)[runs["setup"].unique()]
