"""Choosing k for a direction by an information criterion.

Yan and Chen's criterion (2.17), Σ_j ‖B⁻¹a_j − vvᵀa_j‖²_B + γk over the columns a_j of A^½, multiplies out to
tr(B⁻¹A) − vᵀAv + γk. So the best k maximises the score vᵀAv − γk, which needs no inverse.
"""

import math
import time

from spca_models._problems import Candidate
from spca_models._problems.generalized import GeneralizedProblem
from spca_models._variants.directions import PencilRun, attempt, child
from spca_models._variants.generalized import prepare, prove_direction
from spca_models._variants.pencil_swaps import polish


def best_scoring(run: PencilRun, penalty: float, problem: GeneralizedProblem, seconds: float) -> PencilRun:
    """The run for the k, up to the problem's, whose optimum has the best score.

    Heuristics name a favourite, which is solved first. Any other k only has to be shown not to beat its score,
    which is far easier than finding that k's optimum.
    """
    deadline = time.perf_counter() + seconds

    def fresh(k: int, answer: Candidate | None, share: float = 1.0) -> PencilRun:
        each = child(run, problem.with_k(k), share * max(deadline - time.perf_counter(), 0.0))
        if answer is not None:
            each.accept(answer)
        return each

    def score(each: PencilRun) -> float:
        return each.value - penalty * each.problem.k

    guesses = [attempt(fresh(1, None), _guess)]
    for k in range(2, problem.k + 1):
        guess = fresh(k, guesses[-1].best)
        if guesses[-1].best and (
            guess.must_stop() or _ceiling(guess) - penalty * k <= max(map(score, guesses))
        ):
            break
        guesses.append(attempt(guess, _guess))
    favourite = max(guesses, key=score)
    if favourite.best is None:
        return guesses[-1]

    complete = not guesses[-1].must_stop() or len(guesses) == problem.k
    best = attempt(fresh(favourite.problem.k, favourite.best, share=0.5), prove_direction)
    for guess in guesses:
        if guess is not favourite and guess.best is not None:
            rival = fresh(guess.problem.k, guess.best)
            _challenge(rival, guess.best, score(best) + penalty * rival.problem.k)
            complete &= rival.closed
            best = rival if score(rival) > score(best) + 1e-12 * abs(rival.value) else best
    if not complete:
        best.notes.append("The search stopped before it could rule out every other k.")
    elif best.problem.k == problem.k < problem.p:
        best.notes.append(
            f"The criterion chose the largest k it was allowed, {problem.k}: try a larger max_k."
        )
    return best


def _guess(run: PencilRun) -> None:
    if run.best is not None:
        polish(run, run.best.support)
    prepare(run, seconds=10.0)


def _ceiling(run: PencilRun) -> float:
    """A bound for this k and every larger one: a run that has not searched has only the whole pencil's."""
    return run.bound if run.bound > -math.inf else math.inf


def _challenge(run: PencilRun, answer: Candidate, target: float) -> None:
    """Prove that nothing beats `target`, or else find the optimum. A stand-in answer sets the threshold."""
    stand_in = Candidate(target, answer.support, answer.vectors)
    run.accept(stand_in)
    attempt(run, prove_direction)
