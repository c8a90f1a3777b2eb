"""What a problem accepts, and what it says about the rest."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import spca_models as sm
from tests.oracles import random_matrix


def with_entry(value, matrix=None):
    matrix = np.eye(3) if matrix is None else matrix
    matrix[1, 2] = value
    return matrix


@pytest.mark.parametrize(
    ("matrix", "k", "message"),
    [
        (np.eye(3), 0, "between 1 and 3"),
        (np.eye(3), 4, "number of features"),
        (np.eye(3), 2.5, "integer"),
        (np.eye(3), True, "integer"),
        (np.eye(3), "2", "integer"),
        (np.ones((2, 3)), 1, "square.*from_data"),
        (np.ones(3), 1, "two dimensions"),
        (np.zeros((0, 0)), 1, "empty"),
        ([[1, 2], [3]], 1, "real numbers"),
        (np.eye(2) * 1j, 1, "complex"),
        (with_entry(0.01), 1, "symmetric.*row 1, column 2"),
        (1e-12 * with_entry(0.01), 1, "symmetric"),
        (with_entry(np.nan), 1, "NaN at row 1, column 2"),
        (with_entry(np.inf), 1, "infinity at row 1, column 2"),
        (np.full((2, 2), np.nan), 1, "NaN at row 0"),
        (pd.DataFrame({"a": [1, 0], "b": ["x", "y"]}), 1, "'b'.*not numeric"),
    ],
)
def test_a_bad_matrix_or_k(matrix, k, message):
    with pytest.raises(sm.InputError, match=message) as caught:
        sm.Problem(matrix, k)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
def test_bad_samples(form):
    with pytest.raises(sm.InputError, match=r"NaN at row 1, column 2 \('c'\)"):
        sm.Problem.from_data(form(with_entry(np.nan)), 1, names=list("abc"))
    with pytest.raises(sm.InputError, match="at least 2"):
        sm.Problem.from_data(form(np.ones((1, 3))), 1)


def test_rounding_is_forgiven_and_the_input_is_copied():
    matrix = random_matrix(0, 300)
    matrix[5, 250] += 1e-9
    problem = sm.Problem(matrix, 2)
    before = matrix.copy()
    matrix[:] = 0
    assert problem.matrix == pytest.approx(before, abs=1e-9)
    assert (problem.matrix == problem.matrix.T).all()


@pytest.mark.parametrize("scale", [True, False])
@pytest.mark.parametrize("form", [np.array, pd.DataFrame, scipy.sparse.coo_matrix, scipy.sparse.csc_array])
def test_samples_give_numpys_matrix(form, scale):
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(30, 6)) * (rng.random((30, 6)) < 0.4) * [1, 1e3, 1e-3, 1, 1, 1] + [
        0,
        0,
        0,
        1e7,
        0,
        0,
    ]
    expected = np.corrcoef(samples.T) if scale else np.cov(samples.T)
    assert sm.Problem.from_data(form(samples), 2, scale=scale).matrix == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("diagonal", [np.nan, 1.0])
def test_constant_features_warn_and_solve(diagonal):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 4)), columns=list("abcd")).assign(b=0.1)
    matrix = frame.assign(b=0.0).corr()
    matrix.loc["b", "b"] = diagonal
    with pytest.warns(sm.SpcaWarning, match="'b'"):
        from_samples = sm.solve(sm.Problem.from_data(frame, 3))
    with pytest.warns(sm.SpcaWarning, match="'b'"):
        from_matrix = sm.solve(sm.Problem(matrix, 3))
    assert from_samples.features == from_matrix.features == ["a", "c", "d"]
    assert from_samples.objective == pytest.approx(from_matrix.objective)


def test_a_matrix_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setenv("SPCA_MEMORY_GB", "0.0001")
    with pytest.raises(sm.TooLargeError, match="SPCA_MEMORY_GB"):
        sm.Problem(np.eye(200), 2)


def test_a_problem_unpickled_from_read_only_memory_solves():
    problem, buffers = sm.Problem(random_matrix(0, 8), 3), []
    data = pickle.dumps(problem, 5, buffer_callback=buffers.append)
    copy = pickle.loads(data, buffers=[bytes(buffer) for buffer in buffers])
    assert sm.solve(copy).objective == sm.solve(problem).objective


@pytest.mark.parametrize("at", [(0, 699), (699, 0), (350, 351), (699, 698)])
def test_every_tile_of_a_large_matrix_is_checked(at):
    matrix = np.eye(700)
    for fault, message in [(0.5, "symmetric"), (np.nan, "NaN"), (np.inf, "infinity")]:
        matrix[at] = fault
        with pytest.raises(sm.InputError, match=message):
            sm.Problem(matrix, 1)
    matrix[at[::-1]] = np.inf
    with pytest.raises(sm.InputError, match="infinity"):
        sm.Problem(matrix, 1)
    matrix[at] = matrix[at[::-1]] = -1e300
    assert sm.solve(sm.Problem(matrix, 2), warm_start=False).objective == pytest.approx(1e300)
