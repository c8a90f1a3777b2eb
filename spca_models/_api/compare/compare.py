"""Running a grid of problems, methods, solvers and options."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from spca_models._api.compare import places
from spca_models._api.compare.grid import Case, labelled_problems, labelled_setups
from spca_models._api.compare.measure import Measurement
from spca_models._api.compare.store import Store
from spca_models._api.compare.table import frame_of, row_of
from spca_models._base.checks import integer, warn
from spca_models._base.errors import InputError
from spca_models._core.base_problem import BaseProblem
from spca_models._core.settings import merge_settings


def compare(
    problems: Mapping[Any, BaseProblem] | Iterable[BaseProblem] | BaseProblem,
    methods: Mapping[str, str | Mapping[str, Any]] | Iterable[str] | None = None,
    solvers: Iterable[str] | None = None,
    time_limit: float | None = 10,
    *,
    options: Mapping[str, Iterable[Any]] | None = None,
    repeats: int = 1,
    store: str | os.PathLike[str] | None = None,
    isolate: bool = False,
    cluster: Any = None,
    on_run: Callable[[dict[str, Any]], object] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Run every setup on every problem. A setup is a method with one solver and one value of each option.

    A run that fails gets a row like any other. Ctrl-C returns the table, with "not_run" for the unfinished runs.
    Times leave out the loading of code.

    Args:
        problems: Problems by label, or a list of them.
        methods: Names of methods; or, by label, a name or a dict of arguments of `solve`. By default "auto".
        solvers: The solvers for each method that uses one and names none. Other methods run once.
        time_limit: Seconds for each run, or None for no limit.
        options: Lists of values to try, such as `{"presolve": [True, False]}`, on each method that takes them.
        repeats: How often to time a run of under 2.5 s. The one with the median time is kept.
        store: A file that keeps finished runs. One with the same problem and settings is not made again.
        isolate: Make the runs in a child process, so that a solver's crash costs only its own run.
        cluster: A Dask Client or a scheduler's address. Each run is then a task, on one thread by default.
        on_run: Called with each row, as a dict, as soon as it is known.
        **settings: Any other argument of `solve`, for every run.

    Returns:
        A data frame with a row for each run, problem by problem. Its columns are the labels `instance` and `setup`;
        `status`, `objective`, `upper_bound`, `gap`, `seconds`, `nodes`, `cuts`, `method`, `solver`, `p` and `k`;
        `reused`, for a run from the store; `contradicted_by`, the setup whose answer lies above this run's bound;
        `error`; and `result`, the whole Result or None.

    Raises:
        InputError: If a name or a setting is invalid, or `store` is some other file. No run has been made then.

    Examples:
        >>> problems = {"wine": sm.datasets.problem("wine", k=5)}
        >>> runs = compare(problems, ["sorting", "outer_approximation"], ["scip", "highs"])
        >>> runs.setup.tolist()
        ['sorting', 'outer_approximation, scip', 'outer_approximation, highs']
        >>> runs.status.tolist()
        ['bounded', 'optimal', 'optimal']
    """
    if not isinstance(isolate, bool):
        raise InputError(f"isolate must be True or False, not {isolate!r}.")
    if on_run is not None and not callable(on_run):
        raise InputError(f"on_run must be a function, not {on_run!r}.")
    repeats = integer("repeats", repeats, 1)
    shared = merge_settings(settings.pop("config", None), {"time_limit": time_limit, **settings})
    if shared.solver and solvers is not None:
        raise InputError("Give either solver or solvers, not both.")
    if shared.solver:
        solvers, shared = [shared.solver], replace(shared, solver=None)
    if cluster is not None:
        shared = replace(shared, threads=shared.threads or 1)
    instances = labelled_problems(problems)
    setups = labelled_setups({each.kind for each in instances.values()}, methods, solvers, options, shared)
    cases = [Case(*instance, *setup, repeats) for instance in instances.items() for setup in setups.items()]
    rows = {case: row_of(case, Measurement("not_run"), reused=False) for case in cases}
    finished = Store(store)

    def record(case: Case, outcome: Measurement, reused: bool = False) -> None:
        rows[case] = row_of(case, outcome, reused)
        if not reused:
            finished.add(case, outcome)
        if on_run is not None:
            on_run(dict(rows[case]))

    with suppress(KeyboardInterrupt):
        for case in cases:
            if earlier := finished.find(case):
                record(case, earlier, reused=True)
        waiting = [case for case in cases if not rows[case]["reused"]]
        if cluster is not None and waiting:
            places.run_on_cluster(waiting, record, cluster)
        else:
            (places.run_in_child if isolate else places.run_here)(waiting, record)
    runs = frame_of(rows)
    for run in runs[runs["contradicted_by"] != ""].itertuples():
        warn(
            f"On {run.instance!r}, the bound of {run.setup!r} is below the answer of {run.contradicted_by!r}."
        )
    return runs
