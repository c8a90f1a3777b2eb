"""Solving one problem for many values of k."""

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from spca_models._api.path.cluster import solve_on_cluster
from spca_models._api.path.points import Points, load_code
from spca_models._api.path.sharing import shared
from spca_models._api.path.sparsity_path import SparsityPath
from spca_models._api.progress import with_progress
from spca_models._api.review.answer import reviewed
from spca_models._api.review.cautions import announced
from spca_models._api.solve import check_problem
from spca_models._base.checks import integer
from spca_models._base.errors import InputError, UnsupportedError
from spca_models._core.base_problem import BaseProblem
from spca_models._core.problem import Problem
from spca_models._core.settings import Config, merge_settings

__all__ = ["SparsityPath", "solve_path"]

_DEFAULT_POINTS = 20


def solve_path(
    problem: BaseProblem,
    ks: Iterable[int] | None = None,
    *,
    time_limit: float | None = None,
    cluster: Any = None,
    cross_validate: Any = None,
    folds: int = 5,
    progress: bool | None = None,
    config: Config | None = None,
    **settings: Any,
) -> SparsityPath:
    """Solve a problem for several values of k, each starting from the answer for a smaller one.

    Ctrl-C returns the points reached so far. Each result has its own `warnings`; those at the suggested k are issued.

    Args:
        problem: Any problem with `with_k`. Its own k is ignored.
        ks: The values of k; by default the 20 smallest that the problem admits. They are sorted.
        time_limit: Seconds for the whole path. Each point gets an equal share of the time that is left.
        cluster: A Dask Client or a scheduler's address. Each point then runs as a task.
        cross_validate: The samples that the problem was made from. The path then holds the variance on held-out
            rows at each k, and suggests k by it. This is for one component, and takes up to half of the time limit.
        folds: How many parts those rows are split into, each of which is held out in turn.
        progress: As in `solve`.
        config: A dict or the path of a TOML file of settings.
        **settings: Any other argument of `solve`.

    Returns:
        A SparsityPath with one Result for each k.

    Raises:
        InputError: If a k is not an integer from 1 to p, or a setting is invalid.
        UnsupportedError: If the problem has no single k to vary.

    Examples:
        >>> path = solve_path(Problem([[1.0, 0.9, 0.0], [0.9, 1.0, 0.1], [0.0, 0.1, 1.0]], k=1))
        >>> path.ks, path.suggested_k
        ((1, 2, 3), 2)
    """
    check_problem(problem)
    chosen = merge_settings(config, {"time_limit": time_limit, **settings})
    options = dict(chosen.options)
    stored_cluster = options.pop("cluster", None)
    cluster = stored_cluster if cluster is None else cluster
    sizes, chosen, held_out = _sizes(problem, ks), replace(chosen, options=options), None
    if cross_validate is not None:
        from spca_models._api.path.held_out import cross_validated

        load_code(problem, sizes[0], chosen)
        began = time.perf_counter()
        held_out = cross_validated(problem, cross_validate, sizes, folds, chosen, cluster, progress)
        if chosen.time_limit is not None:
            chosen = replace(chosen, time_limit=max(chosen.time_limit - (time.perf_counter() - began), 0.0))
    with with_progress(chosen, progress) as shown:
        points = Points(problem, sizes, shown)
        try:
            if cluster is not None:
                solve_on_cluster(points, cluster)
            while points.waiting and not points.interrupted:
                points.solve_next()
        except KeyboardInterrupt:
            points.interrupted = True
    solved = sorted(points.results)
    results = shared(problem, solved, [points.results[k] for k in solved], chosen)
    path = SparsityPath(
        solved,
        [reviewed(problem, result) for result in results],
        interrupted=points.interrupted or bool(points.waiting),
        held_out=None if held_out is None else [held_out[k] for k in solved],
    )
    if path.suggested_k is not None:
        announced(path.at(path.suggested_k))
    return path


def _sizes(problem: BaseProblem, ks: Iterable[int] | None) -> list[int]:
    if not hasattr(problem, "with_k"):
        raise UnsupportedError(f"A {type(problem).__name__} has no single k for a path to vary.")
    if ks is None:
        least = problem.r if isinstance(problem, Problem) else 1
        return list(range(least, min(least + _DEFAULT_POINTS, problem.p + 1)))
    if isinstance(ks, str) or not isinstance(ks, Iterable):
        raise InputError(f"ks must be a list of integers, such as range(1, 11), not {ks!r}.")
    sizes = sorted({integer("k", k, 1, problem.p, "the number of features") for k in ks})
    if not sizes:
        raise InputError("ks is empty.")
    return sizes
