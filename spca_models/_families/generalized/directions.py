"""Several directions of a generalized problem, one after another."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Concatenate, ParamSpec, TypeAlias

import numpy as np

from spca_models._base.errors import UnsupportedError
from spca_models._base.types import Array
from spca_models._core.execution import apply_method, stoppable
from spca_models._core.in_turn import Step, solve_in_turn
from spca_models._core.result import Result
from spca_models._core.run import Run
from spca_models._core.unproved import Obstacle
from spca_models._families.generalized.pencil import DEPENDENT, has_dependent, range_seconds
from spca_models._families.generalized.problem import GeneralizedProblem
from spca_models.modelling.feasible import ensure_answer

Options = ParamSpec("Options")
PencilRun: TypeAlias = Run[GeneralizedProblem]
SolveDirection: TypeAlias = Callable[[GeneralizedProblem, float], PencilRun]
"""Solves a problem of one direction within some seconds."""

# A value below this share of the first, or of the problem's unit, is only the rounding error of deflation.
_NEGLIGIBLE = 1e-9
# A bound below this share proves that no direction of positive value is left. It leaves room for a solver's tolerance.
_PROVED_ZERO = 1e-5
# Deflation takes about this many seconds for each entry of A, and works on this many entries at a time.
_ENTRY_SECONDS, _STRIP_ENTRIES = 6e-9, 2**16
# Up to this many features, all of B is searched for combinations without variance.
_CHECKED_FEATURES = 500


def for_each_direction(method: Callable[Concatenate[PencilRun, Options], None]) -> Callable[..., None]:
    """Extend a method for one direction to any number."""

    @functools.wraps(method)
    def extended(run: PencilRun, /, *args: Options.args, **options: Options.kwargs) -> None:
        if run.problem.r == 1:
            method(run, *args, **options)
            _note_dependent(run)
            return
        for name in ("certificate", "checkpoint"):
            if options.get(name):
                raise UnsupportedError(
                    f"A {name} covers one direction, and this problem has {run.problem.r}."
                )

        def step(problem: GeneralizedProblem, seconds: float) -> PencilRun:
            nested = direction_run(run, problem, seconds)
            if nested.best and not run.spare:  # Past the time limit, first answers must do.
                return nested
            return run_method(nested, lambda each: method(each, *args, **options))

        solve_directions(run, step)
        _note_dependent(run)

    return extended


def _note_dependent(run: PencilRun) -> None:
    """Say so if B is singular on a support. With many features, only the answer's are looked at."""
    problem = run.problem
    if run.best is None:
        return
    features = np.flatnonzero(run.selection.allowed) if problem.p <= _CHECKED_FEATURES else run.best.support
    affordable = len(features) <= _CHECKED_FEATURES or range_seconds(len(features)) <= run.spare
    if affordable and has_dependent(problem.blocks(features)[1], problem.k):
        run.notes.append(
            f"A combination of features has under {DEPENDENT:g} of their variance under B, and was treated as "
            "having none. The bound does not cover it; to include it, set ridge to a small positive number."
        )


def direction_run(run: PencilRun, problem: GeneralizedProblem, seconds: float) -> PencilRun:
    """A nested run under the same constraints, which starts from the run's answer and reports through it."""
    selection = replace(run.selection, k=problem.k)
    nested = run.nested(problem, seconds=seconds, selection=selection, callback=lambda _: run.report())
    if run.best is not None and selection.allows(run.best.support):
        nested.offer(run.best.support)
    if selection.linked:
        with stoppable(nested):
            ensure_answer(nested)
    return nested


def run_method(run: PencilRun, method: Callable[[PencilRun], None]) -> PencilRun:
    """The run, after a method. Once Ctrl-C was pressed, a run that has a first answer skips the method."""
    if not (run.best and run.interrupted):
        apply_method(run, method)
    return run


def solve_directions(run: PencilRun, solve: SolveDirection) -> None:
    """Find the run's directions, each on what the earlier ones leave. A step gets an even share of the time."""
    problem, deflations = run.problem.one_direction(), 0

    def next_step(earlier: list[Step]) -> Step:
        nonlocal problem, deflations
        if deflations < len(earlier):
            problem, deflations = _deflated(problem, earlier[-1].vector), len(earlier)
        left = run.problem.r - len(earlier)
        reserve = min((left - 1) * _ENTRY_SECONDS * problem.p**2, run.remaining / 2)
        latest = solve(problem, (run.remaining - reserve) / left if run.remaining < math.inf else math.inf)
        if earlier and latest.best and latest.value <= _NEGLIGIBLE * (scale := max(earlier[0].value, 1.0)):
            bound = latest.bound
            latest = solve(_demoted(problem, earlier, run.remaining / left), run.remaining / left)
            if bound > _PROVED_ZERO * scale:  # The deflated problem may yet have a better answer.
                latest.restate(latest.best, bound)
        vector = np.zeros(problem.p)
        step = Step(latest.value, latest.bound, vector, latest.result(run.settings.method))
        if latest.best:
            vector[latest.best.support] = latest.best.vectors[:, 0]
            if earlier and _last_is_dependent(problem, [*earlier, step]):
                run.notes.append(
                    f"Direction {len(earlier) + 1} is a combination of the earlier ones, so its value means nothing."
                )
        return step

    steps = solve_in_turn(run, next_step)
    if run.best:
        _describe(run, tuple(step.result for step in steps))


def _last_is_dependent(problem: GeneralizedProblem, steps: list[Step]) -> bool:
    """Whether the last direction lies in the span of the others, as side constraints can force it to."""
    vectors = np.array([each.vector for each in steps])
    gram = _sparse_products(problem.scaled_b, vectors) @ vectors.T
    shared = gram[-1, :-1] @ np.linalg.lstsq(gram[:-1, :-1], gram[-1, :-1])[0]
    return bool(gram[-1, -1] - shared < _NEGLIGIBLE)


def _sparse_products(matrix: Array, vectors: Array) -> Array:
    """A symmetric matrix times each sparse row of `vectors`."""
    used = np.flatnonzero(vectors.any(axis=0))
    return vectors[:, used] @ matrix[used]


def _deflated(problem: GeneralizedProblem, vector: Array) -> GeneralizedProblem:
    """A ← (I − Bvvᵀ) A (I − vvᵀB), which keeps every eigenpair of the pencil but v's."""
    pulled, image = (
        _sparse_products(matrix, vector[None]) for matrix in (problem.scaled_a, problem.scaled_b)
    )
    return _lowered(problem, image, pulled - np.vdot(vector, pulled) / 2 * image)


def _demoted(problem: GeneralizedProblem, steps: list[Step], seconds: float) -> GeneralizedProblem:
    """The problem in which the earlier directions are worse than any other, so that none is found again.

    Deflation gives them the value zero, which wins if nothing is positive. Here they lie below every eigenvalue, or,
    if computing those would take too much of the `seconds`, below every single feature.
    """
    images = _sparse_products(problem.scaled_b, np.array([each.vector for each in steps]))
    affordable = range_seconds(problem.p) <= max(seconds / 2, 0.01)
    least = problem.eigenvalue_range()[0] if affordable else problem.merits()[~problem.absent].min()
    return _lowered(problem, images, (0.5 - min(least, 0.0)) * images)


def _lowered(problem: GeneralizedProblem, left: Array, right: Array) -> GeneralizedProblem:
    """The problem with A − LᵀR − RᵀL in place of A."""
    a, height = np.empty_like(problem.scaled_a), 1 + _STRIP_ENTRIES // problem.p
    first, second = np.vstack([left, right]).T.copy(), np.vstack([right, left])
    for low in range(0, problem.p, height):
        rows = slice(low, low + height)
        np.subtract(problem.scaled_a[rows], first[rows] @ second, out=a[rows])
    return problem.one_direction(a, 2 * float(np.abs(left).max(axis=1) @ np.abs(right).max(axis=1)))


def _describe(run: PencilRun, results: tuple[Result, ...]) -> None:
    """Give the run the directions' results and notes."""
    proved, statuses = run.gap <= run.settings.gap, {result.status for result in results}
    notes = (note for result in results for note in result.notes)
    run.notes += [note for note in notes if not (proved and note == Obstacle.ROUNDING)]
    if statuses == {"optimal"} and not run.closed:
        run.notes.append(Obstacle.CANCELLING_DIRECTIONS)
    run.fields["k"] = max(result.k for result in results)
    if len(results) > 1:
        run.fields["steps"] = results
    else:
        run.fields["history"] = results[0].history
