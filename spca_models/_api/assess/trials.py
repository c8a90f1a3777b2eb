"""One search on one version of the samples: as they are, shuffled, resampled, or with some rows held out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from spca_models._api.solve import begin
from spca_models._base.checks import Names, integer, two_dimensional
from spca_models._base.errors import InputError
from spca_models._base.frames import unwrapped
from spca_models._base.memory import check_memory
from spca_models._base.offsets import without_large_offsets
from spca_models._base.types import Array, Indices
from spca_models._core.constraints import selection_for
from spca_models._core.covariance import Covariance, Dense, Gram
from spca_models._core.execution import apply_method
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._core.samples import DENSE_FEATURES
from spca_models._core.settings import Settings
from spca_models._families.single.heuristics import local_search

_KINDS = ("real", "shuffled", "resampled", "fold")


class Trial(NamedTuple):
    """Which version of the samples to search. With the seed, this fixes every random choice."""

    kind: Literal["real", "shuffled", "resampled", "fold"]
    number: int = 0


class Found(NamedTuple):
    """A search's answer: its variance in the problem's unit, its support and the loadings on it. It may be empty."""

    variance: float
    support: Indices
    loadings: Array


@dataclass(frozen=True, eq=False)
class Study:
    """All that a trial needs.

    Attributes:
        standard: Shape (n, p). The centred samples, scaled so that their covariance is the problem's in its unit.
        scale: Whether each version of the samples is scaled to unit variances.
        ks: The values of k to search for.
        folds: How many parts the rows are split into.
        settings: The seed and the constraints.
    """

    standard: Array
    scale: bool
    names: Names
    ks: tuple[int, ...]
    folds: int
    settings: Settings

    @classmethod
    def of(cls, problem: Problem, X: Any, ks: list[int], folds: int, settings: Settings) -> Self:
        """The study of the samples that a problem was made from."""
        profile = problem.covariance.profile
        samples = two_dimensional(without_large_offsets(unwrapped(X)), "the data")
        if profile is None or samples.shape != (profile.count, problem.p):
            raise InputError("Holding out rows needs a problem from Problem.from_data, and the same samples.")
        if len(samples) < 4:
            raise InputError(f"Resampling needs at least 4 samples, and there are {len(samples)}.")
        check_memory(
            8.0 * samples.size * (2 + 3 * settings.workers), "Resampling the data", "Use fewer threads."
        )
        standard = (samples - profile.means) / profile.scales / np.sqrt(problem.unit)
        variances = problem.covariance.diagonal
        standard[:, variances == 0] = 0
        if not np.allclose((standard**2).sum(axis=0) / profile.divisor, variances, rtol=1e-3, atol=1e-9):
            raise InputError("These are not the samples that the problem was made from.")
        folds = min(integer("folds", folds, 2), len(samples))
        own = Settings(seed=settings.seed, constraints=settings.constraints, threads=1, gap=1e-9)
        return cls(standard, profile.scaled, problem.names, tuple(ks), folds, own)

    def held_out(self, fold: int) -> Indices:
        """The rows that a fold's search does not see."""
        return self._generator(Trial("fold")).permutation(len(self.standard))[fold :: self.folds]

    def held_out_squares(self, found: list[Found]) -> Array:
        """Each row's share of the variance of the component found without it, from each fold's answer."""
        squares = np.zeros(len(self.standard))
        for fold, (_, support, loadings) in enumerate(found):
            rows = self.held_out(fold)
            squares[rows] = (self.standard[np.ix_(rows, support)] @ loadings) ** 2
        return squares / (len(squares) - 1)

    def run(self, trial: Trial, must_stop: Callable[[], bool] | None = None) -> list[Found] | None:
        """The trial's answer at each k; None if it was stopped, since a shortened search is not the same search."""
        covariance, found = self._covariance(self._samples(trial)), []
        settings = replace(self.settings, callback=must_stop and (lambda _: must_stop()))
        for k in self.ks:
            if (run := search(Problem(covariance, k, names=self.names), settings)).interrupted:
                return None
            if (best := run.best) is None:
                found.append(Found(-np.inf, np.zeros(0, np.int64), np.zeros(0)))
            else:
                found.append(Found(best.value * run.problem.unit, best.support, best.vectors[:, 0]))
        return found

    def _generator(self, trial: Trial) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, _KINDS.index(trial.kind), trial.number])

    def _samples(self, trial: Trial) -> Array:
        count = len(self.standard)
        if trial.kind == "shuffled":
            return self._generator(trial).permuted(self.standard, axis=0)
        if trial.kind == "resampled":
            return self.standard[self._generator(trial).integers(count, size=count)]
        if trial.kind == "fold":
            return np.delete(self.standard, self.held_out(trial.number), axis=0)
        return self.standard

    def _covariance(self, samples: Array) -> Covariance:
        """As `covariance_of`, without its checks and warnings: a resample often has a constant feature."""
        factor = np.array((samples - samples[0]).T, order="C")
        factor -= factor.mean(axis=1, keepdims=True)
        if self.scale:
            norms = np.linalg.norm(factor, axis=1, keepdims=True)
            factor /= np.where(norms > 0, norms, np.inf)
        else:
            factor /= np.sqrt(len(samples) - 1)
        gram = Gram(factor)
        return gram if len(factor) > DENSE_FEATURES else Dense(gram.dense(), 1.0, True)


def search(problem: Problem, settings: Settings) -> Run[Problem]:
    """Local search from a fixed number of starts. It has no time limit, so counted steps alone decide its answer."""
    run = begin(problem, settings, selection_for(problem, settings.constraints))
    apply_method(run, local_search)
    return run
