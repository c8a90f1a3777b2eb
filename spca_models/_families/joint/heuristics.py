"""Good sets of orthogonal components: in turn, by a penalty method, and one at a time given the others."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from spca_models._base.linalg import eigen_seconds, top_indices
from spca_models._base.types import Array, Indices
from spca_models._core.base_problem import Candidate
from spca_models._core.constraints import positions
from spca_models._core.execution import apply_method
from spca_models._core.run import Run
from spca_models._families.joint import penalty
from spca_models._families.joint.problem import Components, OrthogonalProblem, loadings_of
from spca_models._families.single.orthogonal import methods as step_methods
from spca_models._families.single.orthogonal.problem import OrthogonalStep
from spca_models.modelling.feasible import ensure_answer

JointRun = Run[OrthogonalProblem]
StepMethod = Callable[[Run[OrthogonalStep]], None]

# The penalty method works on this many features, from this many starts a round, of which it polishes the best few.
_FEATURES, _STARTS, _POLISHED = 300, 48, 2
# The range of its last penalty, in multiples of a component's variance.
_PENALTIES = 0.25, 0.75
# Smaller loadings are what is left of a feature that a component has given up.
_VANISHING = 1e-3
_MOST_SWEEPS = 20


def step_run(run: JointRun, slot: int, others: Sequence[Candidate], seconds: float) -> Run[OrthogonalStep]:
    """The run for one component, which must be orthogonal to the others."""
    problem, k = run.problem, run.problem.k[slot]
    step = OrthogonalStep.after(problem, k, loadings_of(others, problem.p), run.selection.needed)
    selection = replace(run.selection, k=k)
    return run.nested(step, seconds=seconds, selection=selection, callback=lambda _: run.report())


def in_turn(run: JointRun, method: StepMethod) -> None:
    """Offer the components that `method` finds one after another. The first one's bound holds for any of them."""
    problem, parts = run.problem, list[Candidate]()
    if run.selection.constrained and problem.k[0] > min(problem.k):
        smallest = step_run(run, int(np.argmin(problem.k)), [], run.remaining / (2 * problem.r))
        ensure_answer(smallest)
        if smallest.bound == -np.inf:
            run.tighten(-np.inf)
            return
    for slot in range(problem.r):
        step = step_run(run, slot, parts, run.remaining / (2 * problem.r))
        if slot == 0 and run.settings.start is not None:
            step.offer(positions(problem, run.settings.start, "start"))
        if step.selection.linked:
            ensure_answer(step)
        if step.best is None or not run.must_stop():
            apply_method(step, method)
        run.nodes += step.nodes
        if slot == 0 and (problem.k[0] == max(problem.k) or step.bound == -np.inf):
            run.tighten(problem.r * step.bound)
        if step.best is None:
            return
        parts.append(step.best)
    run.accept(problem.assemble(parts))


def one_at_a_time(run: JointRun, answer: Components, method: StepMethod) -> Components:
    """Offer an answer, then replace each component by what `method` finds given the others, while that helps."""
    run.accept(answer)
    for _ in range(_MOST_SWEEPS):
        before, parts = answer.value, list(answer.parts)
        for slot, part in enumerate(parts):
            if run.closed or run.must_stop():
                return answer
            step = step_run(run, slot, parts[:slot] + parts[slot + 1 :], run.remaining / (4 * len(parts)))
            step.accept(part)
            apply_method(step, method)
            run.nodes += step.nodes
            parts[slot] = step.best or part
            run.accept(answer := run.problem.assemble(parts))
        if not answer.value - before > run.settings.gap * abs(before) / 10:
            break
    return answer


def swaps(step: Run[OrthogonalStep]) -> None:
    """Improve a component by swapping features."""
    if step.best is not None:
        step_methods.polish(step, step.best.support)


def penalty_rounds(run: JointRun, rounds: int) -> None:
    """Run the penalty method from random starts, and from the best answer with a part of it replaced."""
    problem, generator = run.problem, np.random.default_rng(run.settings.seed)
    features = _promising_features(run)
    matrix = problem.covariance.block(features)
    # Neither a shift nor a scale changes which set is best.
    if not problem.covariance.semidefinite:
        matrix -= np.eye(len(features)) * np.linalg.eigvalsh(matrix)[0]
    matrix /= np.sort(np.abs(matrix), axis=1)[:, -max(problem.k) :].sum(axis=1).max() * 0.7 or 1.0
    tried: set[float] = set()
    for _ in range(rounds):
        if run.closed or run.must_stop():
            return
        starts = matrix[generator.integers(len(features), size=(_STARTS, problem.r))]
        if isinstance(run.best, Components):
            kept = generator.random((_STARTS, problem.r)) < np.linspace(-0.5, 1.0, _STARTS)[:, None]
            starts = np.where(kept[:, :, None], loadings_of(run.best.parts, problem.p)[features].T, starts)
        starts += 0.02 * generator.normal(size=starts.shape) * np.abs(starts).max(axis=2, keepdims=True)
        penalties = generator.uniform(*_PENALTIES, _STARTS)
        reached = penalty.push_apart(matrix, starts, problem.k, penalties, run.must_stop)
        merits = penalty.merit(matrix, reached).round(4)
        fresh = [each for each in np.unique(merits, return_index=True)[1] if merits[each] not in tried]
        for start in fresh[: -_POLISHED - 1 : -1]:
            tried.add(merits[start])
            loadings = np.zeros((problem.p, problem.r))
            loadings[features] = reached[start].T
            if not run.must_stop() and (answer := made_orthogonal(run, loadings)):
                one_at_a_time(run, answer, swaps)


def made_orthogonal(run: JointRun, loadings: Array) -> Components | None:
    """A feasible answer near these loadings: each is projected, on its own features, away from the earlier ones."""
    problem, parts = run.problem, list[Candidate]()
    if 3 * problem.r * eigen_seconds(max(problem.k)) > run.spare:
        return None
    for k, vector in zip(problem.k, loadings.T, strict=True):
        selection, sizes = replace(run.selection, k=k), np.abs(vector)
        support = selection.pack(sizes)
        if selection.allows(clear := support[sizes[support] > _VANISHING]):
            support = clear
        step = OrthogonalStep.after(problem, k, loadings_of(parts, problem.p), selection.needed)
        if not selection.allows(support) or (part := step.nearest(support, vector[support])) is None:
            return None
        parts.append(part)
    return problem.assemble(parts)


def _promising_features(run: JointRun) -> Indices:
    """The best answer's features, and the allowed ones that its components pull hardest."""
    covariance, allowed = run.problem.covariance, np.flatnonzero(run.selection.allowed)
    merits = covariance.diagonal.copy()
    if (best := run.best) is not None:
        pulls = covariance.combine(np.tile(best.support, (run.problem.r, 1)), best.vectors.T)
        merits = np.linalg.norm(pulls, axis=0)
        merits[best.support] = np.inf
    return allowed[top_indices(merits[allowed], _FEATURES)]
