"""Sparse sufficient dimension reduction as a scikit-learn transformer."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import column_or_1d

from spca_models._api.estimators.base import SparseTransformer
from spca_models._api.progress import with_progress
from spca_models._api.review.answer import with_cautions
from spca_models._api.solve import begin
from spca_models._base.checks import check_finite, integer, listing, real, two_dimensional, warn
from spca_models._base.errors import InputError, unknown
from spca_models._base.memory import check_memory
from spca_models._base.types import Array
from spca_models._core.constraints import Constraints, selection_for
from spca_models._core.profile import LIKE_MATRIX, Profile
from spca_models._core.result import Result
from spca_models._core.samples import row_names
from spca_models._core.settings import merge_settings
from spca_models._families.generalized.problem import GeneralizedProblem
from spca_models._families.generalized.sdr import kernels
from spca_models._families.generalized.sdr.response import Response, standardise

_SLICED = {"sir": kernels.sir, "save": kernels.save, "dr": kernels.directional_regression}
_HESSIAN = {"phd": kernels.phd, "phd_residual": kernels.phd_residual}
# These kernels are the covariance of a fit to X, so no value exceeds 1.
_FITTED = ("sir", "pfc")
_METHODS = (*_SLICED, "pfc", *_HESSIAN)
_ALIASES = {"phd_y": "phd", "phd_r": "phd_residual", "directional_regression": "dr"}
_PENALTIES: dict[str, Callable[[int], float]] = {"aic": lambda n: 2 / n, "bic": lambda n: math.log(n) / n}


class SparseSDR(SparseTransformer):
    """The directions of X that say most about y, each on at most k features and proved to be the best such.

    Args:
        method: "sir" (sliced inverse regression), "save" (sliced average variance estimation), "dr"
            (directional regression), "pfc" (principal fitted components), "phd" (principal Hessian directions)
            or "phd_residual" (the same, for the residuals of a linear fit).
        k: The most features in each direction; or "aic" or "bic" to choose that number for each direction.
        n_components: The number of directions.
        n_slices: How many slices to cut a numeric y into. By default 5, or one for each value if y looks like
            class codes. Equal values always share a slice, and each class of labels is one slice.
        basis: For "pfc", a function from y to an n × m array. By default y, y² and y³, or indicators of classes.
        ridge: This share of each feature's variance is added to it.
        max_k: The largest k that "aic" and "bic" consider.
        constraints: A Constraints, or a dict of its fields. It applies to every direction.
        gap: The relative gap that counts as optimal.
        time_limit: Seconds for the whole search. If they run out, the best answer so far is kept, with a warning.
        threads: The most threads to use; every core by default.

    Attributes:
        components_: Shape (n_components, p), in X's own units. Without a ridge, each score has variance 1.
        mean_: Shape (p,). The mean of each feature.
        support_: The sorted indices of the features that any direction uses.
        k_: Shape (n_components,). The k of each direction.
        eigenvalues_: Shape (n_components,). Each direction's value vᵀAv, after the earlier ones are deflated.
        n_slices_: The number of slices, or None if the method used none.
        problem_: The GeneralizedProblem of the kernel matrix and the covariance.
        result_: Its Result, with the status and the bound.

    Examples:
        >>> from spca_models import datasets
        >>> X, y, _ = datasets.sdr_model(1, n=200, p=20)
        >>> SparseSDR("sir", k=3).fit(X, y).support_
        array([0, 1, 2])
    """

    def __init__(
        self,
        method: str = "sir",
        k: int | str = 3,
        n_components: int = 1,
        *,
        n_slices: int | None = None,
        basis: Callable[[Array], Any] | None = None,
        ridge: float = 0.0,
        max_k: int = 20,
        constraints: Constraints | Mapping[str, Any] | None = None,
        gap: float = 1e-4,
        time_limit: float | None = 60.0,
        threads: int | None = None,
    ) -> None:
        self.method = method
        self.k = k
        self.n_components = n_components
        self.n_slices = n_slices
        self.basis = basis
        self.ridge = ridge
        self.max_k = max_k
        self.constraints = constraints
        self.gap = gap
        self.time_limit = time_limit
        self.threads = threads

    def fit(self, X: Any, y: Any) -> Self:
        """Find the directions.

        Args:
            X: Samples of shape (n, p): an array, a data frame or a sparse matrix.
            y: Responses of shape (n,): numbers or class labels.

        Returns:
            The fitted estimator.
        """
        penalty = self._penalty()
        samples = self._samples(X, reset=True)
        response = _response(y, len(samples))
        problem = self._problem(samples, response, self.max_k if penalty else self.k)
        settings: dict[str, Any] = {
            name: getattr(self, name) for name in ("constraints", "gap", "time_limit", "threads")
        }
        if penalty:
            result, interrupted = _tuned(problem, penalty(len(samples)), settings)
        else:
            result, interrupted = self._solve(problem, settings)
        result = self._adopt(self._reviewed(result, samples, row_names(X)), interrupted)
        for note in result.notes:
            warn(note)
        steps = result.steps or (result,)
        self.problem_ = problem.with_k(result.k)
        self.k_ = np.array([step.k for step in steps])
        self.eigenvalues_ = np.array([step.objective for step in steps])
        return self

    def _scores(self, samples: Array) -> Array:
        used = self.support_
        return np.asarray((samples[:, used] - self._centre[used]) @ self.components_[:, used].T)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _reviewed(self, result: Result, samples: Array, labels: Any) -> Result:
        if not len(result.support):
            return result
        profile = replace(Profile.of_array(samples, scale=False), origins=self.mean_ - self._centre)
        if profile.like_matrix:
            warn(LIKE_MATRIX)
        block = np.atleast_2d(np.cov(samples[:, result.support], rowvar=False))
        return with_cautions(result, block, 1.0, profile.labelled(labels))

    def _penalty(self) -> Callable[[int], float] | None:
        """The price of a feature as a function of n, if a criterion is to choose k."""
        if not isinstance(self.k, str):
            integer("k", self.k, 1)
            return None
        if self.k.lower() not in _PENALTIES:
            raise InputError(f"k must be a number of features, 'aic' or 'bic', not {self.k!r}.")
        integer("max_k", self.max_k, 1)
        return _PENALTIES[self.k.lower()]

    def _samples(self, X: Any, reset: bool) -> Array:
        return two_dimensional(super()._samples(X, reset), "X")

    def _problem(self, samples: Array, response: Response, k: Any) -> GeneralizedProblem:
        """The kernel and the covariance, worked out on standardised samples and scaled back."""
        method, size = self._method(), samples.shape[1]
        check_memory(64.0 * size**2, f"Dimension reduction among {size:,} features")
        x, mean, deviations = standardise(samples)
        self._keep_mean(mean)
        if not deviations.any():
            raise InputError("Every feature of X is constant.")
        if len(constant := np.flatnonzero(deviations == 0)):
            warn(f"Constant features are never chosen: {listing(constant, self._names())}.")
        if not 1e-150 < deviations[deviations > 0].min() <= deviations.max() < 1e150:
            raise InputError("The variances of X are outside the floating-point range: rescale it.")
        r = integer("n_components", self.n_components, 1, size - len(constant), f"n_features = {size}")
        data = kernels.Predictors(x, real("ridge", self.ridge, 0))
        scales = np.outer(deviations, deviations)
        a, b = self._kernel(method, data, response) * scales, data.covariance * scales
        b[np.diag_indices(size)] *= 1 + data.ridge
        problem = GeneralizedProblem(a, b, min(k, size), r, names=self._names())
        if method in _FITTED:
            problem.ceiling = (1 + 1e-9) / problem.unit
        return problem

    def _method(self) -> str:
        method = str(self.method).lower().replace("-", "_")
        if (method := _ALIASES.get(method, method)) not in _METHODS:
            raise unknown("method", self.method, _METHODS)
        return method

    def _kernel(self, method: str, data: kernels.Predictors, response: Response) -> Array:
        count = None if self.n_slices is None else integer("n_slices", self.n_slices, 2)
        self.n_slices_: int | None = None
        if method in _HESSIAN:
            return _HESSIAN[method](data, response.standardised())
        if method == "pfc" and (self.basis is not None or not response.discrete):
            return kernels.pfc(data, _basis(self.basis, response))
        # On indicators of classes, principal fitted components are sliced inverse regression.
        slices = response.slices(None if method == "pfc" else count)
        self.n_slices_ = int(slices.max()) + 1
        if method in _FITTED and self.n_components >= self.n_slices_:
            warn(
                f"With {self.n_slices_} slices or classes this method finds at most {self.n_slices_ - 1} "
                "directions. Further ones only make up for what sparsity took from those."
            )
        return _SLICED.get(method, kernels.sir)(data, slices)


def _response(y: Any, count: int) -> Response:
    if y is None:
        raise InputError("SparseSDR requires y to be passed, but the target y is None.")
    labels = getattr(getattr(y, "dtype", None), "name", "") == "category"
    try:
        values = column_or_1d(np.asarray(y), warn=True)
    except ValueError as error:
        raise InputError(str(error)) from None
    if len(values) != count:
        raise InputError(f"X has {count} samples, and y has {len(values)}.")
    return Response.of(values, labels)


def _basis(function: Callable[[Array], Any] | None, response: Response) -> Array:
    """Standardised functions of y for principal fitted components."""
    if function is None:
        return standardise(response.standardised()[:, None] ** np.arange(1, 4))[0]
    if not callable(function):
        raise InputError(f"basis must be a function of y, or None, not {function!r}.")
    if response.numbers is None:
        raise InputError("basis is for a numeric y, and y holds class labels.")
    values = np.asarray(function(response.numbers.copy()))
    values = two_dimensional(values[:, None] if values.ndim == 1 else values, "the basis")
    if len(values) != len(response.numbers):
        raise InputError(
            f"basis must return one row for each of {len(response.numbers)} samples, not {len(values)}."
        )
    check_finite(values, "the basis")
    if not (basis := standardise(values)[0]).any():
        raise InputError("The basis is constant.")
    return basis


def _tuned(problem: GeneralizedProblem, penalty: float, arguments: Mapping[str, Any]) -> tuple[Result, bool]:
    """Solve with each direction's k chosen by its criterion, and say whether the user asked to stop."""
    from spca_models._families.generalized.directions import solve_directions
    from spca_models._families.generalized.sdr.sparsity import best_scoring

    settings = merge_settings(None, arguments)
    with with_progress(settings) as shown:
        run = begin(problem, shown, selection_for(problem, settings.constraints))
        solve_directions(run, partial(best_scoring, run, penalty / run.problem.unit))
    return run.result(settings.method), run.interrupted
