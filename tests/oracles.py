"""Enumeration, and seeded matrices to check against it."""

import itertools
import os
from pathlib import Path

import numpy as np
import pytest

KINDS = ("covariance", "correlation", "factor", "indefinite", "singular", "duplicates", "integers", "uneven")

needs_data = pytest.mark.skipif(
    not (Path(os.environ.get("SPCA_DATA", "missing")) / "pitprops.csv").exists(),
    reason="SPCA_DATA does not hold the downloaded data sets",
)


def random_matrix(seed, p, kind=None):
    """A symmetric matrix; consecutive seeds cycle through KINDS."""
    rng = np.random.default_rng(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    if kind in ("indefinite", "integers"):
        entries = rng.normal(size=(p, p)) if kind == "indefinite" else rng.integers(-1, 2, (p, p)) * 1.0
        return entries + entries.T
    samples = rng.normal(size=(3 if kind == "singular" else p + 5, p))
    if kind == "factor":
        samples += rng.normal(size=(len(samples), 2)) @ rng.normal(size=(2, p))
    if kind == "duplicates":
        samples[:, rng.integers(0, p, p // 2)] = samples[:, rng.integers(0, p, p // 2)]
    if kind == "uneven":
        samples *= np.exp(rng.normal(size=p))
    if kind == "correlation":
        samples /= np.linalg.norm(samples, axis=0) / np.sqrt(len(samples))
    return samples.T @ samples / len(samples)


def value(matrix, support, r=1):
    """The sum of the r largest eigenvalues on a support."""
    return np.linalg.eigvalsh(matrix[np.ix_(support, support)])[-r:].sum()


def supports(p, k, smallest=1):
    """Every support of `smallest` to k features."""
    return [list(each) for size in range(smallest, k + 1) for each in itertools.combinations(range(p), size)]


def optimum(matrix, k, r=1, allows=None):
    """The best value by enumeration, or -inf. `allows` takes a support's 0/1 indicator."""
    p = len(matrix)
    if allows is None:
        chosen = np.array(supports(p, k, k))
        return np.linalg.eigvalsh(matrix[chosen[:, :, None], chosen[:, None, :]])[:, -r:].sum(axis=1).max()
    feasible = [each for each in supports(p, k, r) if allows(np.isin(np.arange(p), each).astype(int))]
    return max((value(matrix, each, r) for each in feasible), default=-np.inf)


def assert_proves(result, best, gap=1e-4):
    """The result is optimal within the gap, and its bound is not below the true optimum."""
    if best == -np.inf:
        assert result.status == "infeasible"
        return
    rounding = 1e-12 * abs(best) + 1e-14 * (best == 0)
    assert result.status == "optimal"
    assert result.upper_bound >= best - rounding
    assert best - gap * abs(best) - rounding <= result.objective <= best + rounding
    assert result.gap <= gap
