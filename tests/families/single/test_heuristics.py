"""The heuristics against plain versions of themselves."""

import numpy as np
import pytest

import spca_models as sm
from spca_models._core.selection import Selection
from spca_models._families.single.power import truncated_power
from tests.oracles import optimum, random_matrix, value

HEURISTICS = ["sorting", "greedy", "truncated_power", "local_search"]


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize("seed", range(16))
def test_the_answer_and_the_cheap_bound_enclose_the_optimum(method, seed):
    matrix, k = random_matrix(seed, 10), 1 + seed * 7 % 10
    result = sm.solve(sm.Problem(matrix, k), method)
    assert result.objective - 1e-12 <= optimum(matrix, k) <= result.upper_bound
    assert result.objective == pytest.approx(value(matrix, result.support))
    assert result.status == ("optimal" if result.gap <= 1e-4 else "bounded")


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize("seed", range(8))
def test_side_constraints_hold(method, seed):
    matrix, costs = random_matrix(seed, 9), np.arange(9) % 4
    constraints = {"required": [2], "forbidden": [0], "costs": costs, "budget": 5}
    result = sm.solve(sm.Problem(matrix, 4), method, constraints=constraints)
    assert 2 in result.support
    assert 0 not in result.support
    assert costs[result.support].sum() <= 5
    assert result.upper_bound >= optimum(matrix, 4, allows=lambda z: z[2] and not z[0] and costs @ z <= 5)


@pytest.mark.parametrize("seed", range(6))
def test_greedy_adds_the_best_feature_each_time(seed):
    matrix, support = random_matrix(seed, 15, "covariance"), []
    for _ in range(5):
        support.append(max(set(range(15)) - set(support), key=lambda j: value(matrix, [*support, j])))
    by_variance = value(matrix, np.argsort(matrix.diagonal())[-5:])
    assert sm.solve(sm.Problem(matrix, 5), "greedy").objective == pytest.approx(
        max(value(matrix, support), by_variance)
    )


@pytest.mark.parametrize("seed", range(8))
def test_no_swap_improves_a_local_search(seed):
    matrix = random_matrix(seed, 25)
    result = sm.solve(sm.Problem(matrix, 6), "local_search", restarts=1)
    swaps = [
        [*np.delete(result.support, i), j] for i in range(6) for j in range(25) if j not in result.support
    ]
    assert max(value(matrix, swap) for swap in swaps) <= result.objective * (1 + 1e-5)


def test_sorting_takes_the_largest_variances():
    assert sm.solve(sm.Problem(np.diag([1.0, 5, 2, 4]), 2), "sorting").support.tolist() == [1, 3]


@pytest.mark.parametrize("seed", range(16))
def test_the_compiled_power_steps_reach_what_numpys_do(seed):
    factor = np.random.default_rng(seed).normal(size=(30, 12))
    covariance, starts, k = sm.Problem(factor @ factor.T, 1).covariance, np.arange(0, 30, 3), 2 + seed % 8
    free = Selection.unconstrained(30, k)
    loose = free.narrowed(rows=np.ones((1, 30)), limits=np.array([30.0]))
    [compiled], plain = (truncated_power(covariance, each, starts, bool) for each in (free, loose))
    assert compiled.tolist() == plain[0].tolist()


@pytest.mark.parametrize(
    "matrix", [np.zeros((6, 6)), np.ones((6, 6)), np.eye(6), -np.eye(6), np.kron(np.eye(2), np.ones((3, 3)))]
)
@pytest.mark.parametrize("k", [1, 3, 6])
def test_power_steps_break_ties_into_distinct_features(matrix, k):
    covariance = sm.Problem(matrix, k).covariance
    [support] = truncated_power(covariance, Selection.unconstrained(6, k), np.array([5]), bool)
    assert len(set(support)) == k
    assert value(matrix, support) == pytest.approx(optimum(matrix, k))
