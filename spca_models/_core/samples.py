"""From a table of samples to its covariance or correlation matrix."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from spca_models._base import checks
from spca_models._base.checks import Names
from spca_models._base.errors import InputError
from spca_models._base.frames import unwrapped
from spca_models._base.linalg import power_of_two
from spca_models._base.offsets import without_large_offsets
from spca_models._base.types import Array
from spca_models._core.covariance import Covariance, Dense, Gram
from spca_models._core.profile import LIKE_MATRIX, Profile
from spca_models._core.weights import weighted_factor

# Up to this many features the matrix is cheap to hold, and faster to work with than the samples.
DENSE_FEATURES = 2500


def covariance_of(
    data: Any, scale: bool, names: Iterable[object] | None = None, counts: Array | None = None
) -> tuple[Covariance, Names]:
    """The sample covariance (divisor n − 1), or the correlation if `scale`, with the feature names.

    `counts` are positive, and say how many samples each row stands for.
    """
    if not isinstance(scale, bool | np.bool_):
        raise InputError(f"scale must be True or False, not {scale!r}.")
    given, data = data, unwrapped(data)
    sparse = checks.is_sparse(data) and data.ndim == 2 and data.dtype.kind != "c" and min(data.shape) > 0
    shifted = without_large_offsets(data)
    samples = shifted if sparse else checks.two_dimensional(shifted, "the data")
    count, size = samples.shape
    labels = checks.feature_names(names, given, size)
    if count < 2:
        raise InputError("The data has 1 sample; a covariance needs at least 2.")

    factor: Any
    with np.errstate(over="ignore", invalid="ignore"):
        factor, offset, peaks = (_centre_sparse if sparse else _centre_dense)(samples, labels)
    if not np.isfinite(peaks).all():
        raise InputError("The data's range is too wide for floating point: rescale it.")
    if len(constant := np.flatnonzero(peaks == 0)):
        checks.warn(f"Constant features have zero variance: {checks.listing(constant, labels)}.")
    if counts is not None:
        factor, offset = weighted_factor(factor, counts)
    divisor = (count if counts is None else counts.sum()) - 1
    norms = np.sqrt(Gram(factor, offset).diagonal)
    root = 1.0
    if scale:
        weights: Array = 1 / np.where(norms > 0, norms, np.inf)
    else:
        weights = peaks / np.sqrt(divisor)
        root = power_of_two(float((weights * norms).max()))
        weights /= root
        if not 0 < root * root < np.inf:
            raise InputError(
                "The variances are outside the floating-point range: rescale, or use scale=True."
            )

    if sparse:
        factor.data *= np.repeat(weights, np.diff(factor.indptr))
    else:
        factor *= weights[:, None]
    gram = Gram(factor, None if offset is None else offset * weights, root * root)
    covariance = gram if size > DENSE_FEATURES else Dense(gram.dense(), gram.unit, True)
    covariance.origin = _digest(samples, bool(scale)) if counts is None else None
    deviations = peaks * (norms / np.sqrt(divisor)) if scale else None
    profile = Profile.of(samples, deviations, gram, covariance is gram, counts).labelled(row_names(given))
    if shifted is not data:
        profile = replace(profile, origins=_first_row(data) - _first_row(samples))
    if profile.like_matrix:
        checks.warn(LIKE_MATRIX)
    covariance.profile = profile
    return covariance, labels


def row_names(data: Any) -> Any:
    """The labels of the rows of a data frame, an AnnData object or a `Table`; None for other tables."""
    return data.index if hasattr(data, "iloc") else getattr(data, "obs_names", getattr(data, "labels", None))


def _first_row(data: Any) -> Array:
    rows = data.tocsr() if checks.is_sparse(data) else getattr(data, "iloc", data)
    return np.asarray(checks.two_dimensional(rows[:1], "the data")[0])


def _digest(samples: Any, scale: bool) -> bytes:
    digest = hashlib.sha256(f"{samples.shape[0]} {samples.shape[1]} {scale}".encode())
    if checks.is_sparse(samples):
        rows = samples.tocsr(copy=True)
        rows.sum_duplicates()
        samples = np.concatenate([rows.data, rows.indices, rows.indptr])
    digest.update(np.ascontiguousarray(samples, dtype="<f8").data)
    return digest.digest()


def _centre_dense(samples: Array, names: Names) -> tuple[Array, None, Array]:
    """One centred row per feature, divided by its peak so that squares cannot overflow; and the peaks."""
    checks.check_finite(samples, "the data", names)
    factor = np.array(samples.T, order="C")
    factor -= factor[:, :1].copy()
    peaks = np.maximum(factor.max(axis=1), -factor.min(axis=1))
    factor /= np.where(peaks > 0, peaks, 1)[:, None]
    factor -= factor.mean(axis=1, keepdims=True)
    return factor, None, peaks


def _centre_sparse(samples: Any, names: Names) -> tuple[Any, Array, Array]:
    """As `_centre_dense`, but the centring is an offset.

    The offset cancels badly only for a feature that is mostly non-zero, so those are centred outright.
    """
    import scipy.sparse as sp

    factor = sp.csr_array(samples.T, dtype=np.float64, copy=True)
    factor.sum_duplicates()
    if len(bad := np.flatnonzero(~np.isfinite(factor.data))):
        column = checks.label(int(np.searchsorted(factor.indptr, bad[0], side="right")) - 1, names)
        raise checks.not_finite("the data", factor.data[bad[0]], factor.indices[bad[0]], column, len(bad))

    count = factor.shape[1]
    crowded = np.diff(factor.indptr) > count / 2
    if crowded.any():
        full = factor[crowded].toarray()
        full -= full[:, :1].copy()
        full -= full.mean(axis=1, keepdims=True)
        order = np.argsort(np.concatenate([np.flatnonzero(crowded), np.flatnonzero(~crowded)]))
        factor = sp.vstack([sp.csr_array(full), factor[~crowded]], format="csr")[order]
    peaks = abs(factor).max(axis=1).toarray().ravel()
    factor.data /= np.repeat(np.where(peaks > 0, peaks, 1), np.diff(factor.indptr))
    return factor, factor.sum(axis=1) / np.sqrt(count), peaks
