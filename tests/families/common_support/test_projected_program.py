"""The convex integer program with V projected out."""

import cvxpy as cp
import numpy as np
import pytest

import spca_models as sm
from spca_models._api.methods.drivers.subproblems import Subproblem
from spca_models.formulations.convex_ip import Design, SplitSpectrum
from spca_models.formulations.convex_ip_projected import Projection, _gray_code, projected_program
from spca_models.modelling.statement import flattened
from spca_solvers.options import Options
from tests.oracles import optimum, random_matrix, supports


def projection_of(matrix, k):
    spectrum = SplitSpectrum.of(matrix, k, Design())
    rest = spectrum.directions[3:]
    return Projection(spectrum, (rest.T * (spectrum.threshold - spectrum.values[3:])) @ rest, k)


@pytest.mark.parametrize("seed", range(12))
def test_the_best_loadings_of_every_support_are_feasible_and_are_not_undervalued(seed):
    k, r, pieces, matrix = 4, 1 + seed % 3, 1 + seed, random_matrix(seed, 6)
    design, z = Design(pieces=pieces, eigenvalues=(3, 3, 3, 6)[seed % 4]), cp.Variable(6, name="z")
    program, spectrum = projected_program(matrix, k, r, design, z), SplitSpectrum.of(matrix, k, design)
    steps, count = np.arange(-pieces, pieces + 1), len(spectrum.reach)
    for support in supports(6, k, k):
        V, (values, vectors) = np.zeros((6, r)), np.linalg.eigh(matrix[np.ix_(support, support)])
        V[support] = vectors[:, -r:]
        rotation, triangle = np.linalg.qr(V.T @ spectrum.directions.T)
        g = spectrum.directions @ V @ rotation * np.where(triangle.diagonal() < 0, -1, 1)
        eta = np.maximum(1 - np.abs((pieces * g[:count] / spectrum.reach[:, None]).reshape(-1, 1) - steps), 0)
        point = {"z": np.isin(range(6), support) * 1.0, "g": g[:count].clip(-1, 1), "eta": eta}
        point["xi"] = (eta @ steps**2).reshape(count, r) * (spectrum.reach[:, None] / pieces) ** 2
        point["s"] = ((spectrum.threshold - spectrum.values[count:]) @ g[count:] ** 2).sum()
        point["bits"] = 1.0 * (eta @ _gray_code(pieces)[1] > 1e-9)
        for name, constraint in flattened(program.constraints).items():
            for variable in constraint.variables():
                variable.value = point[variable.name()]
            assert np.max(constraint.violation()) < 1e-7, name
        assert min(program.objective.value, spectrum.bound(r)) >= values[-r:].sum() - 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_a_tangent_touches_the_convex_set(seed):
    k, r, projection = 3, 1 + seed % 3, projection_of(random_matrix(seed, 7), 3)
    tangent = projection.tangent(np.random.default_rng(seed).uniform(-0.6, 0.6, (3, r)))
    V, z = cp.Variable((7, r)), cp.Variable(7)
    losses = sum(cp.quad_form(V[:, c], cp.psd_wrap(projection.loss)) for c in range(r))
    objective = cp.sum(cp.multiply(tangent.slope, projection.spectrum.leading @ V)) - losses
    inside = [cp.bmat([[cp.diag(z), V], [V.T, np.eye(r)]]) >> 0, z <= 1, cp.sum(z) <= k]
    height = cp.Problem(cp.Maximize(objective), inside).solve("CLARABEL")
    assert height - 1e-6 <= tangent.height <= 1.02 * height


def test_a_tangent_of_a_loss_that_is_nan_is_the_trivial_one():
    spectrum = projection_of(random_matrix(0, 6), 3).spectrum
    tangent = Projection(spectrum, np.full((6, 6), np.nan), 3).tangent(np.eye(3, 2))
    assert tangent.constant == pytest.approx(2 * spectrum.gains[:2].sum())


@pytest.mark.parametrize("pieces", [1, 2, 3, 8, 40])
def test_the_bits_leave_two_neighbours_at_most_and_any_two(pieces):
    never, always = _gray_code(pieces)
    choices = (np.arange(2 ** never.shape[1])[:, None] >> np.arange(never.shape[1])) & 1
    left = [tuple(np.flatnonzero(never @ bits + always @ (1 - bits) == 0)) for bits in choices]
    assert {each for each in left if len(each) > 1} == {(i, i + 1) for i in range(2 * pieces)}


@pytest.mark.filterwarnings("ignore::spca_models.SpcaWarning")
@pytest.mark.parametrize(("seed", "r"), [(1, 2), (3, 3), (4, 1), (5, 2)])
def test_the_bound_holds_and_only_falls_with_more_work(seed, r):
    matrix = random_matrix(seed, 7)
    problem, options = sm.Problem(matrix, 4, r), {"warm_start": False, "pieces": 4}
    results = [sm.solve(problem, "convex_ip", time_limit=0.01, **options)]
    results += [
        sm.solve(problem, "convex_ip", solver_options={"limits/nodes": n}, **options) for n in (1, 150)
    ]
    bounds = [result.upper_bound for result in results]
    assert np.inf > bounds[0] >= bounds[1] >= bounds[2] >= optimum(matrix, 4, r) - 1e-12


def test_branching_lowers_the_bound_of_the_root():
    problem = sm.Problem(sm.datasets.artificial(8, p=24, n=500), 6, 2)
    root, tree = (
        sm.solve(problem, "convex_ip", pieces=8, solver_options={"limits/nodes": n}) for n in (1, 400)
    )
    assert tree.gap < 0.8 * root.gap


@pytest.mark.parametrize("solver", ["scip", "highs"])
@pytest.mark.parametrize(
    "matrix",
    [np.zeros((4, 4)), np.eye(4), np.ones((4, 4)), np.ones((3, 3)), -np.eye(5), np.diag([1, 1e-9, 0, 0])],
)
def test_the_solvers_own_bound_where_the_program_is_tight(matrix, solver):
    bound = Subproblem(matrix, 3, 2, Design(pieces=4)).bound(solver, Options(time_limit=5))
    assert -1e-6 <= bound - optimum(matrix, 3, 2) <= 0.1
