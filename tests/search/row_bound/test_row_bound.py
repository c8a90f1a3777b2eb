"""The row bound against enumeration, and against its own definition."""

import itertools

import numpy as np
import pytest

import spca_models as sm
from spca_models._core.covariance import Dense
from spca_models._core.selection import Selection
from spca_models._search.row_bound import RowSolver, iterate
from spca_models._search.row_bound import solver as solver_module
from spca_models._search.row_bound.cones import project_rows
from spca_models._search.screen import screen
from tests.oracles import needs_data, optimum, random_matrix, supports, value


def never():
    return False


@pytest.fixture
def small_working_sets(monkeypatch):
    """Most features start outside the working set, and join it one at a time."""
    monkeypatch.setattr(solver_module, "_FEATURES_PER_PLACE", 0)
    monkeypatch.setattr(solver_module, "_FEW", 1)
    monkeypatch.setattr(solver_module, "_GROWTH", 0)


def case(seed, p=9):
    """A matrix and a solver for it. Some have required and forbidden features, and some a screen."""
    rng, matrix = np.random.default_rng(seed), random_matrix(seed, p)
    k, order, covariance = int(rng.integers(1, p - 1)), rng.permutation(p), Dense(matrix.copy())
    selection = Selection.unconstrained(p, k).narrowed(
        required=order[: min(seed % 3, k)], forbidden=order[p - seed % 2 :]
    )
    scores = screen(covariance, np.flatnonzero(selection.allowed), k, never) if seed % 5 < 3 else None
    return (
        matrix,
        selection,
        RowSolver.of(covariance, selection, selection.pack(rng.random(p)), scores=scores),
    )


def whole_split(matrix, split):
    """U, by the rule in the docstring of Split."""
    inside, outside = split.features, np.setdiff1d(np.arange(len(matrix)), split.features)
    whole, shared = matrix - split.level * np.eye(len(matrix)), 2 * matrix[np.ix_(inside, outside)]
    whole[np.ix_(inside, inside)] = split.block
    whole[np.ix_(inside, outside)] = taken = shared.clip(-split.caps[:, None], split.caps[:, None])
    whole[np.ix_(outside, inside)] = (shared - taken).T
    return whole


@pytest.mark.usefixtures("small_working_sets")
@pytest.mark.parametrize("seed", range(40))
def test_every_round_bounds_every_support(seed):
    matrix, selection, solver = case(seed)
    feasible = [each for each in supports(9, selection.k) if selection.allows(np.array(each))]
    values = np.array([value(matrix, each) for each in feasible])
    marks = np.array([np.isin(np.arange(9), each) for each in feasible])
    for steps in (0, 1, 5, 25, 25, 25, 25, 25, 25, 25):
        bound = solver.advance(never, steps, threshold=values.max() if seed % 2 else -np.inf)
        assert (bound.base + marks @ bound.gains >= values).all()
        assert bound.value >= values.max()
        holds = marks[:, bound.free]
        assert (bound.with_each() >= np.where(holds, values[:, None], -np.inf).max(axis=0)).all()
        assert (bound.without_each() >= np.where(holds, -np.inf, values[:, None]).max(axis=0)).all()


@pytest.mark.usefixtures("small_working_sets")
@pytest.mark.parametrize("seed", range(40))
def test_the_bound_follows_from_the_split(seed):
    matrix, selection, solver = case(seed)
    for steps in (3, 25, 25):
        bound = solver.advance(never, steps)
        whole = whole_split(matrix, bound.split)
        assert -1e-13 <= bound.base - np.linalg.eigvalsh(matrix - (whole + whole.T) / 2)[-1] < 1e-9
        for i in [*bound.included, *bound.free] if bound.places else bound.included:
            picks = np.sort(whole[i, bound.free[bound.free != i]] ** 2)[::-1]
            squares = picks[: max(bound.places - (i in bound.free), 0)].sum()
            squares += (whole[i, bound.included[bound.included != i]] ** 2).sum()
            assert bound.gains[i] >= (whole[i, i] + np.sqrt(whole[i, i] ** 2 + squares)) / 2
        assert not bound.gains[~selection.allowed].any()


@pytest.mark.usefixtures("small_working_sets")
def test_the_bound_is_tight_on_most_small_matrices():
    gaps = []
    for seed in range(24):
        matrix, selection, solver = case(seed)
        best = optimum(matrix, selection.k, allows=lambda z, s=selection: s.allows(np.flatnonzero(z)))
        gaps.append((solver.solve(never, 1e-6).value - best) / np.abs(matrix).max())
    assert 0 <= min(gaps) <= np.median(gaps) < 1e-5
    assert max(gaps) < 0.15


@pytest.mark.usefixtures("small_working_sets")
@pytest.mark.parametrize("seed", range(8))
def test_it_bounds_orthogonal_components(seed):
    matrix, r = random_matrix(seed, 7), 2 + seed % 2
    pairs = [(each, value(matrix, each)) for each in supports(7, 2, 2)]
    disjoint = max(
        sum(worth for _, worth in chosen)
        for chosen in itertools.combinations(pairs, r)
        if len({i for each, _ in chosen for i in each}) == 2 * r
    )
    solver = RowSolver.of(Dense(matrix.copy()), Selection.unconstrained(7, 2), np.arange(2), r)
    for _ in range(8):
        bound = solver.advance(never)
        whole = whole_split(matrix, bound.split)
        assert bound.base + 1e-13 >= np.linalg.eigvalsh(matrix - (whole + whole.T) / 2)[-r:].sum()
        assert bound.value >= disjoint


def test_with_every_feature_it_is_the_sum_of_the_leading_eigenvalues():
    matrix = random_matrix(0, 8)
    solver = RowSolver.of(Dense(matrix.copy()), Selection.unconstrained(8, 8), np.arange(8), r=3)
    assert 0 <= solver.solve(never, 1e-6).value - np.linalg.eigvalsh(matrix)[-3:].sum() < 1e-3


def test_steps_that_end_in_nan_still_give_a_valid_bound(monkeypatch):
    monkeypatch.setattr(iterate, "project_rows", lambda *arrays: arrays[3].fill(np.nan))
    matrix, selection, solver = case(0)
    assert optimum(matrix, selection.k) <= solver.advance(never).value < np.inf


def test_wide_samples_are_bounded_without_their_matrix(monkeypatch):
    samples, planted = sm.datasets.planted(60, 5000, 12, 0.8)
    problem = sm.Problem.from_data(samples, 12)
    monkeypatch.setattr(type(problem.covariance), "dense", None)
    result = sm.solve(problem, "row_sdp")
    assert result.status == "optimal"
    assert sorted(np.argsort(-result.z)[:12]) == sorted(planted)


def test_it_is_exact_on_wine():
    result = sm.solve(sm.datasets.problem("wine", 5), "row_sdp", gap=1e-6)
    assert result.upper_bound / 3.43977842 - 1 == pytest.approx(0, abs=1e-6)
    assert result.z.sum() == pytest.approx(5)


@needs_data
def test_the_value_on_arrhythmia():
    result = sm.solve(sm.datasets.problem("arrhythmia", 20), "row_sdp")
    assert 0.0013 < result.upper_bound / 11.46651079 - 1 < 0.0016


@pytest.mark.parametrize("seed", range(4))
def test_the_projection_of_a_row_does_not_depend_on_its_last_level(seed):
    """A row of zeros takes its level to the floor, and may fill up later."""
    point, projections = np.random.default_rng(seed).normal(size=(30, 30)).astype(np.float32), []
    for level in (1.0, 1e-12):
        margins = np.array([0.5, 0.5, 0.0, level, 0.5])[:, None] * np.ones(30)
        for _ in range(2):
            work, matrix, rows = np.zeros((3, 30, 30), np.float32)
            project_rows(work, matrix, rows, point.copy(), margins, 0, 5, 4.0, 0.0)
        projections.append(rows)
    assert projections[1] == pytest.approx(projections[0], abs=0.02)
