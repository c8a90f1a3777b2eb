"""Sparse PCA as a scikit-learn transformer."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from spca_models._api.estimators.base import SparseTransformer
from spca_models._api.estimators.shrinkage import ledoit_wolf, shrink
from spca_models._api.review.answer import reviewed
from spca_models._base.checks import Names, check_finite, integer, is_sparse, real, two_dimensional
from spca_models._base.errors import InputError, unknown
from spca_models._base.linalg import adjusted_variances
from spca_models._base.types import Array
from spca_models._core.base_problem import BaseProblem
from spca_models._core.constraints import Constraints
from spca_models._core.covariance import Covariance
from spca_models._core.problem import Problem, component_sizes
from spca_models._core.samples import covariance_of, row_names
from spca_models._core.weights import frequencies
from spca_models._families.disjoint.problem import DisjointProblem
from spca_models._families.joint.problem import OrthogonalProblem
from spca_models._families.sequential.problem import SequentialProblem

_SUPPORTS = ("deflated", "orthogonal", "joint", "common", "disjoint")
_SETTINGS = ("constraints", "method", "solver", "gap", "time_limit", "threads", "seed")


class OptimalSparsePCA(SparseTransformer):
    """Principal components on at most k features each, with a proof of how good they are.

    Args:
        n_components: The number of components; by default, as many as k has entries.
        k: The most features in a component: one number, or one for each. A k above p counts as p.
        supports: How the components relate. "deflated" and "orthogonal" find them in turn, as SequentialProblem
            does, and "joint" finds the best orthogonal set, as OrthogonalProblem does. With "common" they share k
            features, and with "disjoint" none; these two take one k.
        scale: Whether to scale each feature to unit variance, which analyses the correlations.
        shrinkage: None, "ledoit_wolf", or an intensity s in [0, 1]. Σ becomes (1 − s)Σ + s·(mean variance)·I.
        constraints: Limits on which features may be chosen together: a Constraints, or a dict of its fields.
        method: As in `solve`.
        solver: As in `solve`.
        gap: The relative gap that counts as optimal.
        time_limit: Seconds for the whole search. If they run out, the best answer so far is kept, with a warning.
        threads: The most threads to use; every core by default.
        seed: The seed of all random choices.
        random_state: scikit-learn's name for the seed: an integer or a RandomState. If given, it replaces `seed`.

    Attributes:
        components_: Shape (n_components, p). Loadings of unit length, for the centred and scaled features.
        explained_variance_: Shape (n_components,). Each component's variance once the earlier ones are regressed out.
        explained_variance_ratio_: The same, as shares of the total variance.
        pca_variance_: Shape (n_components,). The variances of ordinary PCA's components, as in `Result.pca_variance`.
        correlations_: Shape (n_components, p). Each component's correlation with each feature.
        support_: The sorted indices of the features that any component uses.
        objective_: The variance that was maximised; for components found in turn, the sum over the steps.
        upper_bound_: The proved bound on it.
        gap_: (upper_bound_ − objective_) / objective_.
        result_: The Result, with the status and each step's own bound and gap.
        mean_: Shape (p,). The mean of each feature.
        scale_: Shape (p,). Each feature's divisor: its standard deviation, or 1 if it is constant or not scaled.
        shrinkage_: The intensity that was used.
        n_components_: The number of components.

    Examples:
        >>> from spca_models import datasets
        >>> OptimalSparsePCA(n_components=2, k=3).fit(datasets.samples("wine")).explained_variance_.round(2)
        array([2.57, 1.93])
    """

    # The default for pickles that lack it.
    random_state: Any = None

    def __init__(
        self,
        n_components: int | None = None,
        k: int | Sequence[int] = 5,
        *,
        supports: str = "deflated",
        scale: bool = True,
        shrinkage: str | float | None = None,
        constraints: Constraints | Mapping[str, Any] | None = None,
        method: str = "auto",
        solver: str | None = None,
        gap: float = 1e-4,
        time_limit: float | None = 60.0,
        threads: int | None = None,
        seed: int = 0,
        random_state: Any = None,
    ) -> None:
        self.n_components = n_components
        self.k = k
        self.supports = supports
        self.scale = scale
        self.shrinkage = shrinkage
        self.constraints = constraints
        self.method = method
        self.solver = solver
        self.gap = gap
        self.time_limit = time_limit
        self.threads = threads
        self.seed = seed
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Find the components.

        Args:
            X: Samples of shape (n, p): an array, a data frame or a sparse matrix.
            y: Ignored.
            sample_weight: Shape (n,). Whole numbers count as repeats of the rows; other weights are relative.

        Returns:
            The fitted estimator.
        """
        samples = self._samples(X, reset=True)
        count = samples.shape[1]
        sizes = [min(k, count) for k in component_sizes(self.k, self.n_components, count, "n_components")]
        labels, counts = row_names(X), None
        if sample_weight is not None:
            kept = np.flatnonzero(counts := frequencies(sample_weight, samples.shape[0]))
            samples, counts, labels = samples[kept], counts[kept], kept if labels is None else labels[kept]
        covariance, names = covariance_of(samples, self.scale, self._names(), counts)
        assert covariance.profile is not None
        mean, scales = covariance.profile.means, covariance.profile.scales
        origins = np.array([float(self._origins.get(j, 0)) for j in range(count)]) if self._origins else 0.0
        covariance.profile = replace(covariance.profile.labelled(labels), origins=origins)
        intensity = self._intensity(covariance, samples, mean, scales, counts)
        problem = self._problem(shrink(covariance, intensity), names, sizes)
        settings = {name: getattr(self, name) for name in _SETTINGS} | {"seed": self._seed()}
        result, interrupted = self._solve(problem, settings)
        result = self._adopt(reviewed(problem, result, covariance), interrupted)
        self._keep_mean(mean)
        self.pca_variance_, self.correlations_ = result.pca_variance, np.asarray(result.correlations).T
        self.scale_, self.shrinkage_, self.n_components_ = scales, intensity, len(sizes)
        self.objective_, self.upper_bound_, self.gap_ = result.objective, result.upper_bound, result.gap
        ratio = result.explained_variance_ratio
        self.explained_variance_ = result.explained_variance
        self.explained_variance_ratio_ = np.zeros(len(sizes)) if ratio is None else ratio
        return self

    def inverse_transform(self, X: Any) -> Array:
        """The samples in the components' span that have the scores X. Unused features take their means.

        Args:
            X: Scores of shape (n, n_components).

        Returns:
            An array of shape (n, p), in the features' own units.
        """
        check_is_fitted(self, "components_")
        scores = two_dimensional(X, "X")
        check_finite(scores, "X")
        if scores.shape[1] != self.n_components_:
            raise InputError(
                f"X has {scores.shape[1]} columns, and there are {self.n_components_} components."
            )
        samples, used = np.tile(self.mean_, (len(scores), 1)), self.support_
        samples[:, used] += scores @ np.linalg.pinv(self.components_[:, used].T) * self.scale_[used]
        return samples

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The share of X's variance about the fitted mean that the components explain, adjusted for overlap.

        Args:
            X: Samples of shape (n, p).
            y: Ignored.
            sample_weight: A weight for each sample, of shape (n,).

        Returns:
            The share, or 0 if X does not vary about that mean.
        """
        check_is_fitted(self, "components_")
        samples = self._samples(X, reset=False)
        scores, squares = self._scores(samples), _squared_norms(samples, self._centre, self.scale_)
        if sample_weight is not None:
            weights = frequencies(sample_weight, len(scores))
            scores, squares = scores * np.sqrt(weights)[:, None], squares * weights
        total = squares.sum()
        return float(adjusted_variances(scores.T @ scores).sum() / total) if total > 0 else 0.0

    def _seed(self) -> Any:
        if isinstance(self.random_state, np.random.RandomState):
            return int(self.random_state.randint(2**31 - 1))
        if self.random_state is None:
            return self.seed
        return integer("random_state", self.random_state, 0, 2**32 - 1) % 2**31

    def _intensity(
        self, covariance: Covariance, samples: Any, mean: Array, scales: Array, counts: Array | None
    ) -> float:
        if self.shrinkage is None:
            return 0.0
        if isinstance(self.shrinkage, str):
            if self.shrinkage != "ledoit_wolf":
                raise unknown("shrinkage", self.shrinkage, ["ledoit_wolf"])
            return ledoit_wolf(
                covariance, _squared_norms(samples, mean, scales * np.sqrt(covariance.unit)), counts
            )
        if (intensity := real("shrinkage", self.shrinkage, 0)) > 1:
            raise InputError(f"shrinkage must be between 0 and 1, not {intensity:g}.")
        return intensity

    def _problem(self, covariance: Covariance, names: Names, sizes: list[int]) -> BaseProblem:
        if self.supports not in _SUPPORTS:
            raise unknown("value of supports:", self.supports, _SUPPORTS)
        if len(sizes) == 1:
            return Problem(covariance, sizes[0], names=names)
        if self.supports in ("deflated", "orthogonal"):
            return SequentialProblem(covariance, sizes, orthogonal=self.supports == "orthogonal", names=names)
        if self.supports == "joint":
            return OrthogonalProblem(covariance, sizes, names=names)
        if len(set(sizes)) > 1:
            raise InputError(
                f"With {self.supports} supports, k is one number for all components, not {self.k}."
            )
        if self.supports == "disjoint":
            return DisjointProblem(covariance, sizes[0], len(sizes), names=names)
        integer("n_components", len(sizes), 1, sizes[0], "k common features hold at most k components")
        return Problem(covariance, sizes[0], len(sizes), names=names)

    def _scores(self, samples: Any) -> Array:
        used = self.support_
        chosen = samples[:, used].toarray() if is_sparse(samples) else samples[:, used]
        return np.asarray((chosen - self._centre[used]) / self.scale_[used] @ self.components_[:, used].T)


def _squared_norms(samples: Any, mean: Array, scales: Array) -> Array:
    """‖(x − mean) / scales‖² for each sample x. Sparse samples are not filled in."""
    if not is_sparse(samples):
        standard = (samples - mean) / scales
        return np.asarray(np.einsum("ij,ij->i", standard, standard))
    # A stored entry replaces the square that a zero would contribute.
    at_zero, entries = (mean / scales) ** 2, samples.tocoo(copy=True)
    entries.sum_duplicates()
    changes = ((entries.data - mean[entries.col]) / scales[entries.col]) ** 2 - at_zero[entries.col]
    return np.asarray(np.bincount(entries.row, changes, samples.shape[0]) + at_zero.sum())
