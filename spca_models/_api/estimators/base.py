"""What the estimators share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from spca_models._api.progress import with_progress
from spca_models._api.review.cautions import announced
from spca_models._api.solve import execute, method_for
from spca_models._base.checks import Names, check_finite, feature_names, is_sparse, two_dimensional, warn
from spca_models._base.errors import InputError
from spca_models._base.frames import is_anndata, unwrapped
from spca_models._base.offsets import large_origins, measured_from
from spca_models._base.types import Array, Indices
from spca_models._core.base_problem import BaseProblem
from spca_models._core.result import Result
from spca_models._core.settings import merge_settings


class SparseTransformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A linear transformer whose components come from a solve."""

    components_: Array
    support_: Indices
    mean_: Array
    # Columns of integers too large for floats are measured from these origins, and so is `_mean_from_origins`.
    _origins: dict[int, int] | None = None
    _mean_from_origins: Array
    # The columns' names as text. scikit-learn's `feature_names_in_` is absent if they are numbers.
    _labels: Names = None

    def transform(self, X: Any) -> Array:
        """Project samples onto the components.

        Args:
            X: Samples of shape (n, p).

        Returns:
            An array of shape (n, n_components).
        """
        check_is_fitted(self, "components_")
        return self._scores(self._samples(X, reset=False))

    def get_support(self, indices: bool = False) -> Any:
        """The features that any component uses.

        Args:
            indices: Whether to give indices in place of a mask.

        Returns:
            A boolean mask of shape (p,), or sorted indices.
        """
        check_is_fitted(self, "components_")
        return self.support_.copy() if indices else np.isin(np.arange(self.n_features_in_), self.support_)

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _names(self) -> Names:
        return tuple(self.feature_names_in_) if hasattr(self, "feature_names_in_") else self._labels

    def _samples(self, X: Any, reset: bool) -> Any:
        """X as a finite array or CSR matrix. A column of huge integers is measured from its origin."""
        given, X = X, unwrapped(X)
        # Our own checks go first where they can name the column.
        if hasattr(X, "iloc") and X.ndim == 2 and X.size and not hasattr(X, "sparse"):
            two_dimensional(X, "X")
        rules = {"accept_sparse": "csr", "ensure_all_finite": is_sparse(X), "ensure_min_samples": 1 + reset}
        try:
            if is_anndata(given):  # scikit-learn takes names only from a frame.
                validate_data(self, given.var.iloc[:, :0].T, reset=reset, skip_check_array=True)
                samples = check_array(X, dtype=np.float64, **rules)
            else:
                samples = validate_data(self, X, reset=reset, dtype=np.float64, **rules)
        except ValueError as error:
            raise InputError(str(error)) from None
        labels = feature_names(None, given, samples.shape[1])
        if reset:
            self._labels = labels
        elif labels and self._labels and labels != self._labels and set(labels) == set(self._labels):
            raise InputError("The columns of X must be in the same order as they were in fit.")
        if not is_sparse(samples):
            check_finite(samples, "X", self._names())
        if reset:
            self._origins = large_origins(X, samples)
        return measured_from(self._origins, X, samples) if self._origins else samples

    def _scores(self, samples: Any) -> Array:
        """The scores of what `_samples` gave."""
        raise NotImplementedError

    def _keep_mean(self, mean: Array) -> None:
        """Store the mean of the samples as `_samples` gave them, and as `mean_` with the origins added back."""
        self.mean_, self._mean_from_origins = mean.copy(), mean
        for place, origin in (self._origins or {}).items():
            self.mean_[place] += float(origin)

    @property
    def _centre(self) -> Array:
        """The mean that centres the output of `_samples`."""
        return self._mean_from_origins if self._origins else self.mean_

    def _solve(self, problem: BaseProblem, arguments: Mapping[str, Any]) -> tuple[Result, bool]:
        """The result, and whether the user asked to stop."""
        settings = merge_settings(None, arguments)
        method = method_for(problem, settings)
        with with_progress(settings) as shown:
            run = execute(method, problem, shown)
        return run.result(method.name), run.interrupted

    def _adopt(self, result: Result, interrupted: bool) -> Result:
        """Keep a result. Refuse one without an answer, and warn of Ctrl-C, a missing proof or a misleading answer."""
        if not len(result.support):
            if interrupted:
                raise KeyboardInterrupt
            reason = {
                "infeasible": "No choice of features meets the constraints.",
                "time_limit": "The search stopped before it found an answer: raise time_limit.",
            }.get(result.status, f"Method {result.method!r} found no answer.")
            if result.steps and result.notes:
                raise InputError(result.notes[-1])
            raise InputError(" ".join([reason, *result.notes]))
        causes = {
            "time_limit": "The time limit ended the search",
            "interrupted": "The search was interrupted",
            "bounded": f"Method {result.method!r} finished",
        }
        if result.status in causes:
            warn(
                f"{causes[result.status]} with a gap of {result.gap:.2%}: the components are the best found, and "
                "are not proved best."
            )
        elif interrupted:
            warn("The search was interrupted, though the components that it kept are proved best.")
        self.result_, self.components_, self.support_ = result, result.loadings.T.copy(), result.support
        return announced(result)
