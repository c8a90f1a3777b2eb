"""Several directions of a generalized problem, one after another."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Concatenate, ParamSpec, TypeAlias

import numpy as np

from spca_models._errors import UnsupportedError
from spca_models._problems import Candidate
from spca_models._problems.generalized import GeneralizedProblem
from spca_models._run import Run
from spca_models._solve import carry_out
from spca_models._types import Array

Options = ParamSpec("Options")
PencilRun: TypeAlias = Run[GeneralizedProblem]
Step: TypeAlias = Callable[[GeneralizedProblem, float], PencilRun]
"""Solves a problem of one direction within some seconds."""

# A value below this share of the first, or of the problem's unit, is what deflation leaves of nothing.
_NOTHING = 1e-9


def stepwise(method: Callable[Concatenate[PencilRun, Options], None]) -> Callable[..., None]:
    """Extend a method for one direction to any number."""

    @functools.wraps(method)
    def extended(run: PencilRun, /, *args: Options.args, **options: Options.kwargs) -> None:
        if run.problem.r == 1:
            method(run, *args, **options)
            return
        for name in ("certificate", "checkpoint"):
            if options.get(name):
                raise UnsupportedError(
                    f"A {name} covers one direction, and this problem has {run.problem.r}."
                )

        def step(problem: GeneralizedProblem, seconds: float) -> PencilRun:
            return attempt(child(run, problem, seconds), lambda each: method(each, *args, **options))

        in_turn(run, step)

    return extended


def child(run: PencilRun, problem: GeneralizedProblem, seconds: float, **settings: Any) -> PencilRun:
    """A nested run under the same constraints, which starts from the run's answer and reports through it."""
    selection = replace(run.selection, k=problem.k)
    nested = run.nested(
        problem, seconds=seconds, selection=selection, callback=lambda _: run.report(), **settings
    )
    if run.best is not None and selection.allows(run.best.support):
        nested.offer(run.best.support)
    return nested


def attempt(run: PencilRun, method: Callable[[PencilRun], None]) -> PencilRun:
    """Apply a method. Ctrl-C ends it, and leaves later runs with their first answers."""
    if not (run.best and run.interrupted):
        carry_out(run, method)
    return run


def in_turn(run: PencilRun, step: Step) -> None:
    """Find the run's directions, each on what the earlier ones leave. A step gets an even share of the time."""
    problem = run.problem._direction()
    steps: list[PencilRun] = []
    found: list[Array] = []
    for left in range(run.problem.r, 0, -1):
        latest = step(problem, run.remaining / left)
        if found and latest.best is not None and latest.value <= _NOTHING * max(steps[0].value, 1.0):
            latest = step(_without(problem, found), run.remaining / left)
        if latest.best is None:
            run.best, run.bound = None, latest.bound if latest.bound == -math.inf else math.inf
            return
        steps.append(latest)
        found.append(np.zeros(problem.p))
        found[-1][latest.best.support] = latest.best.vectors[:, 0]
        if len(found) > 1 and _repeats(problem, found):
            run.notes.append(
                f"Direction {len(found)} is a combination of the earlier ones, so its value means nothing."
            )
        if left > 1:
            problem = _deflated(problem, found[-1])
    _gather(run, steps, np.column_stack(found))


def _repeats(problem: GeneralizedProblem, found: list[Array]) -> bool:
    """Whether the last direction lies in the span of the others, as side constraints can force it to."""
    vectors = np.column_stack(found)
    gram = vectors.T @ problem._b @ vectors
    shared = gram[-1, :-1] @ np.linalg.lstsq(gram[:-1, :-1], gram[-1, :-1])[0]
    return bool(gram[-1, -1] - shared < _NOTHING)


def _deflated(problem: GeneralizedProblem, vector: Array) -> GeneralizedProblem:
    """A ← (I − Bvvᵀ) A (I − vvᵀB), which keeps every eigenpair of the pencil but v's."""
    pulled, image = problem._a @ vector, problem._b @ vector
    half = np.outer(image, pulled - (vector @ pulled) / 2 * image)
    return problem._direction(problem._a - (half + half.T))


def _without(problem: GeneralizedProblem, found: list[Array]) -> GeneralizedProblem:
    """Deflation leaves a direction the value zero. When nothing beats that, move it below every eigenvalue."""
    images = problem._b @ np.column_stack(found)
    shift = 1 - 2 * min(problem._eigenvalue_range()[0], 0.0)
    return problem._direction(problem._a - shift * (images @ images.T))


def _gather(run: PencilRun, steps: list[PencilRun], vectors: Array) -> None:
    """Make the steps' answers the run's. Its value and its bound are their sums."""
    results = tuple(each.result(run.settings.method) for each in steps)
    support = np.unique(np.concatenate([result.support for result in results]))
    run.best = Candidate(sum(each.value for each in steps), support, vectors[support])
    run.bound = sum(each.bound for each in steps)
    run.nodes += sum(each.nodes for each in steps)
    run.cuts += sum(each.cuts for each in steps)
    run.notes += dict.fromkeys(note for each in steps for note in each.notes)
    statuses = {result.status for result in results}
    worst = next(each for each in ("interrupted", "time_limit", "bounded", "optimal") if each in statuses)
    run.fields |= {"status": worst, "solver": results[0].solver, "k": max(result.k for result in results)}
    if len(results) > 1:
        run.fields["steps"] = results
    else:
        run.fields["history"] = results[0].history
