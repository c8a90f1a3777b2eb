"""`assess`: is the component real, and how stable is it?"""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spca_models._api.assess.assessment import Assessment
from spca_models._api.assess.running import run_trials
from spca_models._api.assess.trials import Found, Study, Trial
from spca_models._api.review.answer import reviewed
from spca_models._api.review.cautions import announced
from spca_models._api.solve import begin
from spca_models._base.checks import integer, warn
from spca_models._base.errors import InputError
from spca_models._core.constraints import Constraints, selection_for
from spca_models._core.problem import Problem
from spca_models._core.result import Result
from spca_models._core.settings import merge_settings

__all__ = ["Assessment", "assess"]


def assess(
    X: Any,
    k: int,
    *,
    scale: bool = True,
    names: Iterable[object] | None = None,
    permutations: int = 199,
    resamples: int = 100,
    folds: int = 5,
    constraints: Constraints | Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    cluster: Any = None,
    seed: int = 0,
    progress: bool | None = None,
) -> Assessment:
    """Test whether the leading sparse component of some samples is more than chance, and how stable it is.

    One local search, bounded by counted steps, runs on the samples and on every shuffle, resample and fold of them.
    The rows must be independent samples. The answer depends on the seed, and not on the number of threads.

    Args:
        X: The samples, of shape (n, p), as for `Problem.from_data`. A sparse matrix is filled in.
        k: The most features in the component.
        scale: Whether to scale each feature to unit variance.
        names: The p feature names. A data frame's column labels are the default.
        permutations: How often to shuffle each feature on its own. The least p-value is 1 / (permutations + 1).
        resamples: How many bootstrap resamples of the rows to search.
        folds: How many parts to split the rows into, each of which is held out in turn.
        constraints: Side constraints, which hold in every search.
        time_limit: Seconds after which the searches done so far are reported, with a warning. Ctrl-C does the same.
        threads: How many searches run at once; one for each core by default.
        cluster: A Dask Client or a scheduler's address, to run the searches on.
        seed: The seed of the shuffles, resamples and folds.
        progress: Whether to show progress. By default it shows in a terminal or notebook, after two seconds.

    Returns:
        An Assessment, with `p_value`, `held_out_variance` and `selection_frequency`.

    Raises:
        InputError: If the input is invalid, no choice meets the constraints, or time ends before the first search.

    Examples:
        >>> report = assess(sm.datasets.samples("wine"), k=3, permutations=19, resamples=10)
        >>> report.p_value, round(report.variance, 2)
        (0.05, 2.57)
    """
    if isinstance(X, Problem):
        raise InputError(
            "assess resamples rows, so it takes the samples in place of a problem: assess(X, k)."
        )
    problem = Problem.from_data(X, k, scale=scale, names=names)
    settings = {"constraints": constraints, "time_limit": time_limit, "threads": threads, "seed": seed}
    return assess_problem(problem, X, permutations, resamples, folds, cluster, progress, **settings)


def assess_problem(
    problem: Problem,
    X: Any,
    permutations: int = 199,
    resamples: int = 100,
    folds: int = 5,
    cluster: Any = None,
    progress: bool | None = None,
    **arguments: Any,
) -> Assessment:
    """`assess`, for a problem of one component that was made from the samples X."""
    began, settings = time.perf_counter(), merge_settings(None, arguments)
    if selection_for(problem, settings.constraints).plainly_empty:
        raise InputError(_NO_CHOICE)
    study = Study.of(problem, X, [problem.k], folds, settings)
    trials = _trials(
        study.folds, integer("permutations", permutations, 0), integer("resamples", resamples, 0)
    )
    outcomes = run_trials(study, trials, settings.time_limit, settings.workers, cluster, progress)
    if not outcomes.found:
        if outcomes.stopped == "interrupted":
            raise KeyboardInterrupt
        raise InputError("The time limit ended before the first search did: raise it.")
    (real,), folded, resampled = map(outcomes.of, ("real", "fold", "resampled"))
    result = announced(_result(problem, study, real))
    if outcomes.stopped:
        warn(
            f"The assessment stopped after {len(outcomes.found):,} of {len(trials):,} searches, and rests on those."
        )
    chosen = np.concatenate(
        [np.zeros(0, np.int64), *(each.support[each.loadings != 0] for each in resampled)]
    )
    counts = np.bincount(chosen, minlength=problem.p)
    held_out = study.held_out_squares(folded).sum() if len(folded) == study.folds else np.nan
    return Assessment(
        result=result,
        shuffled_variances=np.array([each.variance for each in outcomes.of("shuffled")]) * problem.unit,
        held_out_variance=float(held_out * problem.unit),
        selection_frequency=counts / len(resampled) if resampled else np.full(problem.p, np.nan),
        resamples=len(resampled),
        folds=study.folds,
        seed=settings.seed,
        status=outcomes.stopped or "complete",
        seconds=time.perf_counter() - began,
    )


_NO_CHOICE = "No choice of features that meets the constraints was found."


def _trials(folds: int, permutations: int, resamples: int) -> list[Trial]:
    """The real samples and the folds, then the shuffles and resamples mixed, so that a stop leaves some of both."""
    totals = {"shuffled": permutations, "resampled": resamples}
    mixed = [
        *(Trial("shuffled", i) for i in range(permutations)),
        *(Trial("resampled", i) for i in range(resamples)),
    ]
    mixed.sort(key=lambda trial: trial.number / totals[trial.kind])
    return [Trial("real"), *(Trial("fold", i) for i in range(folds)), *mixed]


def _result(problem: Problem, study: Study, real: Found) -> Result:
    """The answer on the real samples, and no better one: the p-value compares like with like."""
    if not len(real.support):
        raise InputError(_NO_CHOICE)
    settings = replace(study.settings, start=real.support, warm_start=False)
    run = begin(problem, settings, selection_for(problem, settings.constraints))
    return reviewed(problem, run.result("local_search"))
