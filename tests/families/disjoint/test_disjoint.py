import functools
import itertools

import numpy as np
import pytest
import scipy.linalg

import spca_models as sm
from spca_models._api.methods.drivers import disjoint
from spca_models._core import samples as _samples
from spca_models._core.covariance import Gram
from spca_models._core.run import Run
from spca_models._core.settings import Settings
from spca_models._families.disjoint import exact
from spca_models._families.disjoint import exact as packing
from spca_models._families.disjoint.heuristics import _cheap_bounds, component_selection
from spca_models._families.disjoint.pool import Duals
from spca_models._families.disjoint.pricing import Pricing
from spca_models._search.blocks import BlockExplorer
from spca_models.formulations.disjoint import build
from spca_models.modelling.backend import run_solver
from spca_models.modelling.posed import pose
from tests.oracles import assert_proves, random_matrix, supports, value

WINE = sm.datasets.load("wine")


def disjoint_optimum(matrix, k, r, allows=lambda z: True):
    """Dynamic programming over the union of the supports."""
    p = len(matrix)
    values = {sum(1 << i for i in each): value(matrix, each) for each in supports(p, k)}
    best = {0: 0.0}
    for _ in range(r):
        grown = {}
        for (used, total), (group, gain) in itertools.product(best.items(), values.items()):
            if not used & group:
                grown[used | group] = max(grown.get(used | group, -np.inf), total + gain)
        best = grown
    return max((total for used, total in best.items() if allows(used >> np.arange(p) & 1)), default=-np.inf)


def assert_feasible(result, matrix, k):
    chosen = result.loadings != 0
    assert chosen.sum(axis=1).max() == 1
    assert chosen.sum(axis=0).max() <= k
    assert np.linalg.norm(result.loadings, axis=0) == pytest.approx(1)
    assert np.trace(result.loadings.T @ matrix @ result.loadings) == pytest.approx(result.objective)


@functools.cache
def case(seed):
    rng = np.random.default_rng(seed)
    matrix, k, r = random_matrix(seed, 8), int(rng.integers(1, 5)), int(rng.integers(1, 5))
    return matrix, k, r, disjoint_optimum(matrix, k, r)


@pytest.mark.parametrize("seed", range(48))
def test_auto_equals_enumeration(seed):
    matrix, k, r, best = case(seed)
    result = sm.solve(sm.DisjointProblem(matrix, k, r), warm_start=seed % 3 == 0)
    assert_proves(result, best)
    assert_feasible(result, matrix, k)


@pytest.mark.parametrize("seed", range(24))
def test_side_constraints_apply_to_the_union(seed):
    rng, matrix = np.random.default_rng(seed), random_matrix(seed, 8)
    k, r, budget = int(rng.integers(1, 4)), int(rng.integers(2, 5)), int(rng.integers(2, 10))
    a, b, c, d, e = map(int, rng.permutation(8)[:5])
    costs = rng.integers(0, 4, 8)
    constraints = sm.Constraints(
        required=[a, e], forbidden=[b], at_most_one=[[c, d]], costs=costs, budget=budget
    )

    def allows(z):
        return z[a] and z[e] and not z[b] and not (z[c] and z[d]) and costs @ z <= budget

    result = sm.solve(sm.DisjointProblem(matrix, k, r), constraints=constraints)
    assert_proves(result, disjoint_optimum(matrix, k, r, allows))
    assert result.status == "infeasible" or allows(np.isin(np.arange(8), result.support))


@pytest.mark.parametrize("seed", range(24))
def test_pricing_lists_exactly_the_supports_above_the_level(seed):
    rng, k = np.random.default_rng(seed), 2 + seed % 4
    run = Run(sm.DisjointProblem(random_matrix(seed, 10), k, 2), Settings())
    matrix = run.problem.covariance.dense()
    prices = rng.uniform(-0.1 * (seed % 3 == 0), 0.3, 10) * (rng.random(10) < 0.7)
    worths = {tuple(each): value(matrix, each) - prices[each].sum() for each in supports(10, k)}
    level = np.quantile(list(worths.values()), rng.uniform(0.7, 1)) - 1e-7
    explorer, listed = BlockExplorer(matrix, component_selection(run)), set()
    assert Pricing(run, explorer, prices, level, lambda group, _: listed.add(tuple(group)) or True).list_all()
    assert listed == {each for each, worth in worths.items() if worth > level}
    assert Pricing(run, explorer, prices, level, lambda group, _: False).list_all() == (not listed)


@pytest.mark.parametrize("settings", [{"method": "greedy"}, {"method": "local_search"}, {"time_limit": 0}])
def test_heuristics_are_feasible_with_valid_bounds(settings):
    for matrix, k, r, best in map(case, range(16)):
        result = sm.solve(sm.DisjointProblem(matrix, k, r), **settings)
        assert_feasible(result, matrix, k)
        assert result.objective - 1e-9 <= best <= result.upper_bound + 1e-12


def test_the_bound_is_valid_at_every_moment():
    best = disjoint_optimum(WINE[:10, :10], 4, 3)
    result = sm.solve(sm.DisjointProblem(WINE[:10, :10], 4, 3))
    assert len(result.history) > 2
    assert all(moment.upper_bound >= best - 1e-12 for moment in result.history)


def test_a_full_pool_leaves_a_valid_bound(monkeypatch):
    # The linear program is fractional here.
    matrix = random_matrix(2, 7, "correlation")
    problem, best = sm.DisjointProblem(matrix, 3, 3), disjoint_optimum(matrix, 3, 3)
    assert_proves(sm.solve(problem), best)
    monkeypatch.setattr(packing, "_MOST_COLUMNS", 1)
    monkeypatch.setattr(packing.ColumnGeneration, "_add_neighbours", lambda *_: False)
    result = sm.solve(problem)
    assert result.status == "bounded"
    assert result.upper_bound >= best
    assert "Too many supports" in result.notes[0]


def test_a_huge_forbidden_feature_does_not_blunt_the_proof():
    matrix = random_matrix(2, 7, "correlation")
    padded = np.pad(matrix, (0, 1))
    padded[-1, -1] = 1e9
    result = sm.solve(sm.DisjointProblem(padded, 3, 3), constraints={"forbidden": [7]})
    assert_proves(result, disjoint_optimum(matrix, 3, 3))


@pytest.mark.parametrize("seed", range(6))
def test_huge_prices_do_not_cancel_the_bound(seed):
    # Feature 0 fits the budget alone, but not beside a second component.
    matrix = random_matrix(seed, 6) + np.diag([10.0 ** (12 + seed), 0, 0, 0, 0, 0])
    constraints = {"costs": [4, 1, 1, 1, 1, 1], "budget": 4}
    result = sm.solve(sm.DisjointProblem(matrix, 2, 2), constraints=constraints, warm_start=False)
    assert result.upper_bound >= disjoint_optimum(matrix[1:, 1:], 2, 2)
    assert result.status == "optimal" or any("prevent" in note for note in result.notes)


def test_the_bounds_where_they_are_tight():
    samples = np.repeat([[1.0, 1], [1, -1], [-1, 1], [-1, -1]], 2, axis=1)
    blocks = np.kron(np.eye(2), np.ones((2, 2)))
    for problem in (sm.DisjointProblem.from_data(samples, 2, 2), sm.DisjointProblem(blocks, 2, 2)):
        assert problem.first_bound() * problem.unit >= 4 - 1e-14
    run = Run(sm.DisjointProblem(blocks, 2, 2), Settings(warm_start=False))
    run.restate(None, np.inf)
    assert run_solver(run, pose(run, build).model).bound >= 4 - 1e-6
    _cheap_bounds(run)
    assert run.bound >= 4


def test_set_packing_at_a_tight_level():
    matrix = np.diag([1.0, 0.75, 0.25])
    run = Run(sm.DisjointProblem(matrix, 1, 2), Settings(warm_start=False))
    run.restate(run.problem.evaluate(np.array([0, 2])), np.inf)
    state, duals = (
        packing.ColumnGeneration(run, BlockExplorer(matrix, component_selection(run))),
        Duals(np.zeros(3), 0.0, 1.0, [], []),
    )
    assert state._solve_above(duals, 1.749)
    assert run.value == 1.75
    assert state._pool.solve_integer(duals, 0.749) >= 1.75


def test_one_block_cannot_take_two_components():
    result = sm.solve(sm.DisjointProblem(np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 0.5]]), 2, 2))
    assert_proves(result, 4.0)


def test_wide_data_stays_a_factor(monkeypatch):
    samples = np.random.default_rng(0).normal(size=(15, 40))
    expected = sm.solve(sm.DisjointProblem.from_data(samples, 3, 2), gap=1e-7)
    monkeypatch.setattr(_samples, "DENSE_FEATURES", 0)
    monkeypatch.delattr(Gram, "dense")
    assert_proves(sm.solve(sm.DisjointProblem.from_data(samples, 3, 2)), expected.objective)


@pytest.mark.parametrize(("solver", "kind"), [("scip", "correlation"), ("highs", "indefinite")])
def test_the_model_equals_enumeration(solver, kind):
    matrix = random_matrix(1, 5, kind)
    model = sm.build(sm.DisjointProblem(matrix, 2, 2))
    assert_proves(model.solve(solver), disjoint_optimum(matrix, 2, 2))
    model.add(model.z[0] == model.z[1], model.z[2] + model.z[3] <= 1)
    result = model.solve(solver)
    assert_proves(result, disjoint_optimum(matrix, 2, 2, lambda z: z[0] == z[1] and z[2] + z[3] <= 1))
    assert_feasible(result, matrix, 2)


def test_the_model_exports(tmp_path):
    sm.build(sm.DisjointProblem(WINE[:4, :4], 2, 2), "misdo").write(tmp_path / "model.cbf")
    assert {"PSDCON", "INT"} <= set((tmp_path / "model.cbf").read_text().split())


def test_more_components_than_features_are_refused():
    with pytest.raises(sm.InputError, match="a feature of its own"):
        sm.DisjointProblem(WINE, 1, 14)


def test_the_semidefinite_model_takes_one_feature():
    assert_proves(sm.solve(sm.DisjointProblem([[2.0]], 1, 1), "misdo"), 2.0)


def test_a_semidefinite_model_that_would_outlast_the_time_limit_is_not_built():
    run = Run(sm.DisjointProblem(random_matrix(0, 100), 10, 4), Settings(time_limit=0.1))
    disjoint.solve(run)
    result = run.result("misdo")
    assert run.formulation is None
    assert result.status == "time_limit"
    assert "cannot be set up" in result.notes[0]


def test_the_row_bound_is_tight_on_blocks_from_a_poor_answer():
    problem = sm.DisjointProblem(scipy.linalg.block_diag(0.1 * np.eye(4) + 0.9, 0.2 * np.eye(4) + 0.8), 3, 2)
    run = Run(problem, Settings())
    run.restate(problem.assemble([np.array([0]), np.array([1])]), np.inf)
    exact._tighten_by_rows(run)
    assert 5.4 <= run.bound <= 5.48
