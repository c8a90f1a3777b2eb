"""Ordinary PCA's variance and the warning of negative eigenvalues, against NumPy on awkward spectra."""

import numpy as np
import pytest

import spca_models as sm
from spca_models._api.review.lanczos import eigenvalues_exceed

pytestmark = pytest.mark.filterwarnings("ignore::spca_models.SpcaWarning")

SPECTRA = {
    "even": lambda p: np.linspace(0.1, 1, p),
    "falling": lambda p: 1 / np.arange(1, p + 1),
    "clustered": lambda p: 1 + 1e-7 * np.arange(p),
    "two values": lambda p: 1.0 + np.arange(p) % 2,
    "rank one": lambda p: np.eye(1, p)[0],
    "one negative": lambda p: np.r_[-0.3, np.linspace(0.1, 1, p - 1)],
    "all negative": lambda p: -np.linspace(1, 2, p),
}


def rotated(values):
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(len(values), len(values))))[0]
    return (basis * values) @ basis.T


def is_called_indefinite(result):
    return any("indefinite" in warning for warning in result.warnings)


@pytest.mark.parametrize("name", SPECTRA)
@pytest.mark.parametrize("p", [1, 2, 7, 61, 150, 151, 1001])
def test_the_largest_eigenvalue_and_the_sign_of_the_least(name, p):
    values = SPECTRA[name](p)
    result = sm.solve(sm.Problem(1e5 * rotated(values), min(p, 2)), "sorting")
    assert is_called_indefinite(result) == (values.min() < 0)
    if p <= 150 or result.pca_variance is not None:
        assert result.pca_variance == pytest.approx([1e5 * values.max()], rel=1e-12 if p <= 150 else 2e-5)


@pytest.mark.parametrize(("least", "called"), [(-2e-5, True), (-5e-6, False), (0.0, False)])
def test_a_small_matrix_hides_no_negative_eigenvalue(least, called):
    values = np.r_[least, np.geomspace(1e-6, 1, 149)]
    assert is_called_indefinite(sm.solve(sm.Problem(rotated(values), 2), "sorting")) == called


def test_a_matrix_of_zeros():
    result = sm.solve(sm.Problem(np.zeros((5, 5)), 2))
    assert result.pca_variance.tolist() == [0.0]
    assert not result.warnings


def test_no_floor_is_exceeded_by_nan():
    assert eigenvalues_exceed(np.eye(2), 0.5)
    assert not eigenvalues_exceed(np.eye(2), 1.0)
    assert not eigenvalues_exceed(np.array([[1, np.nan], [np.nan, 1]]), 0.5)


@pytest.mark.parametrize("p", [100, 200, 1001])
@pytest.mark.parametrize("r", [1, 3])
def test_a_huge_negative_eigenvalue_does_not_blur_the_largest(p, r):
    values = np.r_[4.0, 3.0, 2.0, -1e7, np.ones(p - 4)]
    result = sm.solve(sm.SequentialProblem(rotated(values), 2, r), "sorting")
    assert result.pca_variance == pytest.approx(values[:r], rel=1e-4)


def test_no_component_has_more_variance_than_ordinary_pca():
    result = sm.solve(sm.Problem(np.diag(np.linspace(1, 2, 300)), 1))
    assert result.pca_variance.tolist() == [2.0]
