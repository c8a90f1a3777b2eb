"""Orthogonal components that are best as a set."""

import itertools
import pickle

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg

import spca_models as sm
from spca_models._core.base_problem import Candidate
from spca_models._core.run import Run
from spca_models._core.settings import Settings
from spca_models._families.joint import methods
from tests.oracles import random_matrix
from tests.proofs.cases import RULES, SHAPES, Case, allows
from tests.proofs.claims import assert_consistent
from tests.proofs.test_interrupts import stopped_at_each_poll

WINE = sm.datasets.load("wine")


def sampled_values(matrix, sizes, rules, seed, count=150):
    """Values of feasible sets: on random supports, each vector is a random or the best one beside the earlier."""
    rng, p = np.random.default_rng(seed), len(matrix)
    scale = abs(matrix).max() or 1
    for _ in range(count):
        loadings = np.zeros((p, 0))
        for k in rng.permutation(sizes):
            support = np.sort(rng.choice(p, rng.integers(max(k - 1, 1), k + 1), replace=False))
            basis = scipy.linalg.null_space(loadings[support].T) if loadings.size else np.eye(len(support))
            if not basis.size or not allows(rules, support):
                break
            turn = np.linalg.eigh(basis.T @ matrix[np.ix_(support, support)] @ basis / scale)[1][:, -1]
            turn = turn + rng.choice([0, 0, 0.3]) * rng.normal(size=len(turn))
            loadings = np.column_stack([loadings, np.zeros(p)])
            loadings[support, -1] = basis @ turn / np.linalg.norm(turn)
        else:
            yield np.vdot(loadings, matrix @ loadings) - 1e-13 * np.vdot(
                abs(loadings), abs(matrix) @ abs(loadings)
            )


def optimum_of_pairs(matrix):
    """For k = r = 2. Orthogonal vectors on two features each use the same pair, or share no feature."""
    p = len(matrix)
    groups = [*itertools.combinations(range(p), 1), *itertools.combinations(range(p), 2)]
    values = {group: np.linalg.eigvalsh(matrix[np.ix_(group, group)])[-1] for group in groups}
    return max(values[a] + values[b] for a, b in itertools.combinations(groups, 2) if not set(a) & set(b))


def assert_feasible(result, matrix, sizes):
    loadings = result.loadings
    assert_consistent(result)
    assert abs(loadings.T @ loadings - np.eye(len(sizes))).max() < 1e-11
    assert ((loadings != 0).sum(axis=0) <= sizes).all()
    size = np.vdot(abs(loadings), abs(matrix) @ abs(loadings))
    assert result.objective == pytest.approx(np.vdot(loadings, matrix @ loadings), abs=1e-12 * size)


@pytest.mark.parametrize("seed", range(2 * len(SHAPES)))
@pytest.mark.parametrize("warm_start", [False, True])
def test_no_sampled_set_beats_the_bound(seed, warm_start):
    sizes = [(3, 3), (2, 4), (3, 2, 2), (4, 4, 4)][seed % 4]
    exponent = [0, -160, 160][seed % 3]
    case = Case("single", SHAPES[seed % len(SHAPES)], seed, exponent=exponent, rule=RULES[seed % len(RULES)])
    problem = sm.OrthogonalProblem(case.matrix, sizes)
    result = sm.solve(problem, constraints=case.rules, warm_start=warm_start, restarts=1)
    assert result.upper_bound >= max(sampled_values(case.matrix, sizes, case.rules, seed), default=-np.inf)
    if len(result.support):
        assert_feasible(result, case.matrix, sizes)
        assert not result.loadings[case.rules.get("forbidden", [])].any()
        for column, group in itertools.product(result.loadings.T, case.rules.get("at_most_one", [])):
            assert np.count_nonzero(column[group]) <= 1


@pytest.mark.parametrize("seed", range(16))
def test_pairs_against_enumeration(seed):
    matrix = random_matrix(seed, 7)
    problem, best = sm.OrthogonalProblem(matrix, 2, 2), optimum_of_pairs(matrix)
    assert sm.solve(problem, warm_start=False).upper_bound >= best
    assert sm.solve(problem, "sdp").upper_bound >= best
    assert sm.solve(problem, restarts=3).objective == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("method", ["auto", "local_search"])
def test_without_sparsity_it_is_ordinary_pca(method):
    result = sm.solve(sm.OrthogonalProblem(WINE, 13, 3), method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(np.linalg.eigvalsh(WINE)[-3:].sum())


@pytest.mark.parametrize("method", ["auto", "sdp"])
@pytest.mark.parametrize("rules", [{}, {"forbidden": [0]}])
def test_the_bounds_hold_where_they_are_tight(method, rules):
    blocks = [0.1 * np.eye(4) + 0.9, 0.2 * np.eye(4) + 0.8, np.eye(2)]
    problem, best = sm.OrthogonalProblem(scipy.linalg.block_diag(*blocks), 3, 2), 2.8 + 2.6
    result = sm.solve(problem, method, warm_start=False, start=[8, 9], constraints=rules, gap=1e-9)
    assert best <= result.upper_bound <= 1.015 * best


def test_the_row_bound_holds_from_a_poor_answer():
    problem = sm.OrthogonalProblem(
        scipy.linalg.block_diag(0.1 * np.eye(4) + 0.9, 0.2 * np.eye(4) + 0.8), 3, 2
    )
    run = Run(problem, Settings())
    run.accept(problem.assemble([Candidate(1.0, np.array([i]), np.ones((1, 1))) for i in (0, 1)]))
    methods._tighten_by_rows(run)
    assert 5.4 <= run.bound <= 5.48


def test_the_relaxation_builds_and_exports(tmp_path):
    model = sm.build(sm.OrthogonalProblem(WINE[:6, :6], [3, 2]))
    model.add(model.z[0] + model.z[2] <= 1).write(tmp_path / "set.cbf")
    assert "PSDCON" in (tmp_path / "set.cbf").read_text()
    result = model.solve()
    assert not (result.loadings[0] * result.loadings[2]).any()
    assert result.upper_bound >= max(sampled_values(WINE[:6, :6], (3, 2), {"at_most_one": [[0, 2]]}, 0))


def test_a_changed_objective_counts_z_as_the_mean():
    model = sm.build(sm.OrthogonalProblem(WINE[:5, :5], [3, 2]))
    model.objective = cp.Maximize(model.objective.expr - 0.1 * cp.sum(model.z))
    result = model.solve()
    loadings = result.loadings
    variance = np.vdot(loadings, WINE[:5, :5] @ loadings)
    assert result.objective == pytest.approx(variance - 0.1 * np.count_nonzero(loadings) / 2)


def test_one_component_is_proved():
    result = sm.solve(sm.OrthogonalProblem(WINE, 5))
    assert (result.status, result.objective) == ("optimal", pytest.approx(3.43977842))


def test_the_set_beats_components_in_turn_and_repeats():
    problem = sm.OrthogonalProblem(WINE, 5, 3)
    result = sm.solve(problem, restarts=5)
    assert_feasible(result, WINE, (5, 5, 5))
    assert result.objective > 1.005 * sm.solve(sm.SequentialProblem(WINE, 5, 3, orthogonal=True)).objective
    again = sm.solve(pickle.loads(pickle.dumps(problem)), restarts=5)
    np.testing.assert_array_equal(again.loadings, result.loadings)
    assert sm.Result.from_dict(result.to_dict()).problem == "joint"


def test_too_few_allowed_features_are_infeasible():
    result = sm.solve(sm.OrthogonalProblem(WINE, 2, 3), constraints={"forbidden": list(range(11))})
    assert result.status == "infeasible"


def test_the_bound_holds_at_every_poll(monkeypatch):
    matrix = random_matrix(1, 6)
    problem, best = sm.OrthogonalProblem(matrix, 2, 2), optimum_of_pairs(matrix)
    for result in stopped_at_each_poll(monkeypatch, lambda: sm.solve(problem, restarts=1, threads=1)):
        assert result.upper_bound >= best
        if len(result.support):
            assert_feasible(result, matrix, (2, 2))


@pytest.mark.filterwarnings("ignore:Method .auto. finished with a gap")
def test_the_estimator_and_the_path():
    samples = sm.datasets.samples("wine")
    pca = sm.OptimalSparsePCA(2, k=[4, 3], supports="joint").fit(samples[:, :6])
    np.testing.assert_allclose(pca.components_ @ pca.components_.T, np.eye(2), atol=1e-11)
    assert np.count_nonzero(pca.components_, axis=1).tolist() == [4, 3]
    path = sm.solve_path(sm.OrthogonalProblem(WINE, 2, 2), [1, 2, 3], restarts=1)
    assert [each.objective for each in path] == sorted(each.objective for each in path)
    assert path[1].upper_bound >= optimum_of_pairs(WINE)


@pytest.mark.parametrize("seed", range(4))
def test_the_heuristic_meets_quotas_that_defeat_a_greedy_choice(seed):
    matrix = random_matrix(seed, 7)
    quotas = [{"features": [5, 3], "at_least": 2}, {"features": [3, 2, 6, 5], "at_least": 1}]
    rules = {"costs": [3, 3, 1, 0, 0, 3, 0], "budget": 5, "quotas": quotas}
    result = sm.solve(sm.OrthogonalProblem(matrix, 2, 2), "local_search", constraints=rules, restarts=1)
    assert result.support.tolist() == [3, 5]
    assert result.objective == pytest.approx(matrix[3, 3] + matrix[5, 5])


def test_the_heuristic_sees_that_quotas_contradict_each_other():
    quotas = [{"features": [6, 2], "at_least": 2}, {"features": [5, 7], "at_least": 1}]
    result = sm.solve(sm.OrthogonalProblem(WINE, 2, 2), "local_search", constraints={"quotas": quotas})
    assert result.status == "infeasible"
