"""Reviewing a finished result. Only the public verbs do this, so inner solves pay nothing and warn of nothing."""

from dataclasses import replace
from typing import Any

import numpy as np

from spca_models._api.review.cautions import cautions, indefinite
from spca_models._base.types import Array
from spca_models._core.base_problem import BaseProblem
from spca_models._core.covariance import Covariance
from spca_models._core.problem import CovarianceProblem
from spca_models._core.profile import Profile
from spca_models._core.result import Result

_ROUNDING = 1e-14


def reviewed(problem: BaseProblem, result: Result, unshrunk: Covariance | None = None) -> Result:
    """The result with its correlations, ordinary PCA's variance, what `transform` needs, and its warnings.

    `unshrunk` is the samples' own matrix, if the problem's is a shrunk one.
    """
    if not isinstance(problem, CovarianceProblem) or not len(result.support):
        return result
    # Its kernels would make `import spca_models` load numba.
    from spca_models._api.review.spectrum import spectrum_after

    covariance, source = problem.covariance, unshrunk or problem.covariance
    result = _without_rounding(result, covariance.diagonal)
    fields = _cautions(result, source.block(result.support), source.unit, source.profile)
    largest, negative = spectrum_after(covariance, result)
    if negative is not None:
        fields["warnings"] += (indefinite(negative * covariance.unit),)
    if largest is not None:
        variances = fields["pca_variance"] = largest * covariance.unit
        # An iteration nears the largest eigenvalue from below, so the first component may be nearer.
        if result.explained_variance is not None:
            variances[0] = max(variances[0], result.explained_variance[0])
    return replace(result, correlations=_correlations(covariance, result), **fields)


def with_cautions(result: Result, block: Array, unit: float, profile: Profile | None) -> Result:
    """The result with the warnings of `cautions`, and with the chosen features' means and divisors if known."""
    return replace(result, **_cautions(result, block, unit, profile))


def _cautions(result: Result, block: Array, unit: float, profile: Profile | None) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        fields: dict[str, Any] = {"warnings": tuple(cautions(result, block, unit, profile))}
    if profile is not None:
        fields["support_means"] = (profile.means + profile.origins)[result.support]
        fields["support_scales"] = profile.scales[result.support]
    return fields


def _without_rounding(result: Result, variances: Array) -> Result:
    """The result with zeros for the loadings that are rounding error both as they stand and in their effect."""
    if np.abs(result.loadings[result.support]).min() >= _ROUNDING:
        return result
    sizes = np.abs(result.loadings)
    effects = sizes * np.sqrt(np.abs(variances))[:, None]
    noise = (sizes < _ROUNDING) & (effects <= _ROUNDING * effects.max(axis=0))
    return replace(result, loadings=np.where(noise, 0.0, result.loadings))


def _correlations(covariance: Covariance, result: Result) -> Array:
    """Each feature's correlation with each component; NaN where either has no variance."""
    vectors = result.loadings[result.support].T
    products = covariance.combine(result.support[None].repeat(len(vectors), axis=0), vectors)
    variances = (products[:, result.support] * vectors).sum(axis=1)
    return np.asarray(products.T / _deviations(covariance.diagonal)[:, None] / _deviations(variances))


def _deviations(variances: Array) -> Array:
    return np.sqrt(np.where(variances > 0, variances, np.nan))
