"""Choosing k for a direction by an information criterion.

Yan and Chen's criterion (2.17), Σ_j ‖B⁻¹a_j − vvᵀa_j‖²_B + γk over the columns a_j of A^½, multiplies out to
tr(B⁻¹A) − vᵀAv + γk. So the best k maximises the score vᵀAv − γk, which needs no inverse.
"""

import time
from dataclasses import dataclass
from functools import partial

from spca_models._core.base_problem import Candidate
from spca_models._families.generalized.directions import PencilRun, direction_run, run_method
from spca_models._families.generalized.exact import prepare, prove_direction
from spca_models._families.generalized.problem import GeneralizedProblem

# The heuristics give up on larger k once this many in a row have not raised the score.
_PATIENCE = 2


def best_scoring(run: PencilRun, penalty: float, problem: GeneralizedProblem, seconds: float) -> PencilRun:
    """The run for the k, up to the problem's, whose optimum has the best score. `penalty` is γ / unit.

    Heuristics name a favourite, which is solved first. Any other k only has to be shown not to beat its score,
    which is far easier than finding that k's optimum.
    """
    search = _SizeSearch(run, problem, penalty, time.perf_counter() + seconds)
    favourite = search.favourite()
    if favourite.best is None:
        return favourite
    best = run_method(search.run_for(favourite.problem.k, favourite.best, share=0.5), prove_direction)
    complete = True
    for k in range(1, problem.k + 1):
        if k == favourite.problem.k:
            continue
        if run.interrupted or not run.spare:
            complete = False
            break
        best, proved = search.better_of(k, best)
        complete &= proved
    if not complete:
        best.notes.append("The search stopped before it could rule out every other k.")
    elif best.problem.k == problem.k < problem.p:
        best.notes.append(
            f"The criterion chose the largest k it was allowed, {problem.k}: try a larger max_k."
        )
    return best


@dataclass(frozen=True)
class _SizeSearch:
    """Makes and scores the runs for each k. They share one deadline."""

    run: PencilRun
    problem: GeneralizedProblem
    penalty: float
    deadline: float

    def score(self, run: PencilRun) -> float:
        return run.value - self.penalty * run.problem.k

    def run_for(self, k: int, answer: Candidate | None, share: float = 1.0) -> PencilRun:
        """A run for one k, with a share of the time that is left, which starts from `answer` if that fits."""
        nested = direction_run(
            self.run, self.problem.with_k(k), share * max(self.deadline - time.perf_counter(), 0.0)
        )
        if answer is not None:
            nested.accept(answer)
        return nested

    def favourite(self) -> PencilRun:
        """The k that scores best by heuristics."""
        heuristics = partial(prepare, seconds=10.0)
        best = latest = run_method(self.run_for(1, None), heuristics)
        for k in range(2, self.problem.k + 1):
            if best.best is not None and (k > best.problem.k + _PATIENCE or latest.must_stop()):
                break
            latest = run_method(self.run_for(k, latest.best), heuristics)
            best = max(best, latest, key=self.score)
        return best

    def better_of(self, k: int, best: PencilRun) -> tuple[PencilRun, bool]:
        """The better of `best` and k, and whether that is proved.

        The run for k is given a dummy answer that ties with `best`, so it searches only for one that scores higher.
        """
        rival, target = self.run_for(k, None), self.score(best) + self.penalty * k
        if rival.bound <= target:
            return best, True
        if rival.best is not None:
            rival.accept(Candidate(target, rival.best.support, rival.best.vectors))
        run_method(rival, prove_direction)
        return rival if rival.value > target + 1e-12 * abs(best.value) else best, rival.closed
