"""What the estimators share."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from spca_models._checks import Names, check_finite, is_sparse, two_dimensional, warn
from spca_models._errors import InputError
from spca_models._result import Result
from spca_models._types import Array, Indices


class SparseTransformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A linear transformer whose components come from a solve."""

    components_: Array
    support_: Indices

    def get_support(self, indices: bool = False) -> Any:
        """A mask of the features that any component uses, or their indices."""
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
        return tuple(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None

    def _samples(self, X: Any, reset: bool) -> Any:
        """X as a finite array or CSR matrix. Our own checks go first where they can name the column."""
        if hasattr(X, "iloc") and X.ndim == 2 and X.size and not hasattr(X, "sparse"):
            two_dimensional(X, "X")
        rules = {"accept_sparse": "csr", "ensure_all_finite": is_sparse(X), "ensure_min_samples": 1 + reset}
        try:
            samples = validate_data(self, X, reset=reset, dtype=np.float64, **rules)
        except ValueError as error:
            raise InputError(str(error)) from None
        if not is_sparse(samples):
            check_finite(samples, "X", self._names())
        return samples

    def _adopt(self, result: Result) -> None:
        """Keep a result. Refuse one without an answer, and warn of one without a proof."""
        if not len(result.support):
            reason = "No choice of features meets the constraints."
            if result.status != "infeasible":
                reason = "The search stopped before it found an answer: raise time_limit."
            raise InputError(result.notes[-1] if result.steps and result.notes else reason)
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
        self.result_, self.components_, self.support_ = result, result.loadings.T.copy(), result.support
