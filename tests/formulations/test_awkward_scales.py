"""Side constraints and matrices whose numbers differ by many orders of magnitude."""

import cvxpy as cp
import highspy
import numpy as np
import pytest
import scipy.sparse

import spca_models as sm
from tests.oracles import assert_proves, optimum, random_matrix


def dwarfed(scale):
    """A covariance matrix whose feature 0 is `scale` times as large as the others."""
    sizes = np.append(scale, np.ones(5))
    return random_matrix(0, 6) * sizes * sizes[:, None]


@pytest.mark.parametrize("scale", [1e3, 1e6])
@pytest.mark.parametrize(
    ("method", "solver"),
    [
        ("outer_approximation", "scip"),
        ("outer_approximation", "highs"),
        ("miqcp", "gurobi"),
        ("misdo", "gurobi"),
    ],
)
def test_a_huge_forbidden_feature_does_not_spoil_a_proof(method, solver, scale):
    matrix = dwarfed(scale)
    result = sm.solve(sm.Problem(matrix, 2), method, solver, constraints={"forbidden": [0]})
    assert_proves(result, optimum(matrix[1:, 1:], 2))
    assert result.total_variance == pytest.approx(np.trace(matrix))


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_a_huge_forbidden_feature_in_wide_samples(form):
    samples = np.random.default_rng(0).normal(size=(12, 2600)) * np.append(1e5, np.ones(2599))
    problem = sm.Problem.from_data(form(samples), 2, scale=False)
    result = sm.solve(problem, "outer_approximation", constraints={"forbidden": [0, *range(9, 2600)]})
    assert_proves(result, optimum(np.cov(samples[:, 1:9].T), 2))


@pytest.mark.filterwarnings("ignore:A file cannot hold")
@pytest.mark.parametrize("solved", [True, False])
def test_a_file_keeps_the_callers_units(tmp_path, solved):
    matrix = dwarfed(1e4)
    model = sm.build(sm.Problem(matrix, 2), constraints={"forbidden": [0]})
    if solved:
        model.solve("highs")
    model.write(tmp_path / "master.lp")
    reader = highspy.Highs()
    reader.silent()
    reader.readModel(str(tmp_path / "master.lp"))
    reader.run()
    assert 1 - 1e-6 <= reader.getObjectiveValue() / optimum(matrix[1:, 1:], 2) < 1.5


@pytest.mark.parametrize(
    "rules",
    [
        lambda z: [np.array([-1e10, 1, 1, 1, 1, 1]) @ z <= 1],
        lambda z: [np.array([1e12, 1, 1, 0, 0, 0]) @ z >= 2, z[0] == 0],
        lambda z: [np.array([1e12, 1, 1, -1, 1, 1]) @ z <= 0],
    ],
)
def test_a_big_m_does_not_hide_the_rest_of_its_row(rules):
    matrix = dwarfed(0.01)
    model = sm.build(sm.Problem(matrix, 3))
    result = model.add(rules(model.z)).solve("highs")
    assert_proves(result, optimum(matrix, 3, allows=lambda z: all(rules(z))))


def test_an_equality_holds_up_to_rounding():
    model = sm.build(sm.Problem(np.eye(3), 3))
    assert model.add(np.array([0.1, 0.2, -0.3]) @ model.z == 0).solve().support.tolist() == [0, 1, 2]


def test_a_parameter_needs_a_value():
    model = sm.build(sm.Problem(np.eye(3), 2))
    with pytest.raises(sm.InputError, match="no value"):
        model.add(cp.norm(model.z) <= cp.Parameter()).solve()


def test_a_master_out_of_time_goes_without_its_discs():
    problem = sm.Problem.from_data(np.random.default_rng(0).normal(size=(20, 800)), 3)
    result = sm.solve(problem, "outer_approximation", time_limit=0, presolve=False)
    assert result.status == "time_limit"
    assert "discs" in result.notes[0]
    assert result.upper_bound >= sm.solve(problem).objective


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_an_optimum_near_a_solvers_tolerance_keeps_a_valid_bound(solver):
    samples = np.random.default_rng(8).normal(size=(12, 8))
    matrix = samples.T @ samples / 12
    matrix[0, 0] = -1e7
    assert sm.solve(sm.Problem(matrix, 3), "miqcp", solver, time_limit=2).upper_bound >= optimum(matrix, 3)
