import json
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import spca_models as sm
from spca_models._core import samples as _samples
from spca_models._core.covariance import Gram
from spca_models._core.run import Run
from spca_models._core.settings import Settings
from spca_models._core.unproved import Obstacle
from spca_models._families.single.orthogonal import explorer as orthogonal_search
from spca_models._families.single.orthogonal import methods as orthogonal
from spca_models._families.single.orthogonal.problem import OrthogonalStep
from tests.oracles import assert_proves, needs_data, optimum, random_matrix, supports

WINE = sm.datasets.load("wine")


def deflated(matrix, x):
    projector = np.eye(len(x)) - np.outer(x, x)
    return projector @ matrix @ projector


def orthogonal_optimum(matrix, k, earlier, allows=lambda z: True):
    best = -np.inf
    for support in supports(len(matrix), k):
        padded = np.vstack([earlier[support].T, np.zeros(len(support))])
        _, singular, right = scipy.linalg.svd(padded)
        basis = right[(singular > 1e-13).sum() :].T
        if basis.size and allows(np.isin(np.arange(len(matrix)), support)):
            best = max(best, np.linalg.eigvalsh(basis.T @ matrix[np.ix_(support, support)] @ basis)[-1])
    return best


def assert_step(step, best, matrix):
    if abs(best) > 1e-7 * np.abs(matrix).max():
        assert step.status == ("optimal" if np.isfinite(best) else "infeasible")
    if np.isfinite(best):
        slack = 1e-12 * np.abs(matrix).max()
        assert best - 1e-4 * abs(best) - slack <= step.objective <= best + slack
        assert step.upper_bound >= best - slack


def random_constraints(rng, p):
    """Side constraints, and the same as a test on an indicator."""
    a, b, c, d = map(int, rng.permutation(p)[:4])
    costs = rng.integers(0, 4, p)
    constraints = sm.Constraints(required=[a], forbidden=[b], at_most_one=[[c, d]], costs=costs, budget=6)
    return constraints, lambda z: z[a] and not z[b] and not (z[c] and z[d]) and costs @ z <= 6


@pytest.mark.parametrize("seed", range(32))
def test_each_deflated_step_equals_enumeration(seed):
    rng, matrix = np.random.default_rng(seed), random_matrix(seed, 8)
    ks = rng.integers(1, 5, 3)
    constraints, allows = random_constraints(rng, 8) if seed >= 24 else (None, None)
    result = sm.solve(sm.SequentialProblem(matrix, ks), constraints=constraints)
    current = matrix
    for k, step, x in zip(ks, result.steps, result.loadings.T, strict=True):
        assert_step(step, optimum(current, k, allows=allows), matrix)
        assert np.count_nonzero(x) <= k
        assert x @ current @ x == pytest.approx(step.objective, abs=1e-10)
        current = deflated(current, x)
    assert result.objective == pytest.approx(sum(step.objective for step in result.steps))
    assert result.upper_bound == pytest.approx(sum(step.upper_bound for step in result.steps))
    assert set(result.support) == {i for step in result.steps for i in step.support}


@pytest.mark.parametrize("seed", range(64))
def test_each_orthogonal_step_equals_enumeration(seed, monkeypatch):
    rng, matrix = np.random.default_rng(seed), random_matrix(seed, 7)
    if seed % 3 == 0:
        scales = 10.0 ** rng.uniform(-1.5, 1.5, 7)
        matrix = matrix * np.outer(scales, scales)
    if seed % 5 == 0:
        # The proof must not depend on the penalty.
        monkeypatch.setattr(orthogonal_search, "_PENALTY", 0.1)
    ks = rng.integers(2, 6, 5)
    constraints, allows = random_constraints(rng, 7) if seed >= 48 else (None, lambda z: True)
    result = sm.solve(
        sm.SequentialProblem(matrix, ks, orthogonal=True), constraints=constraints, warm_start=seed % 2 == 1
    )
    loadings = np.hstack([step.loadings for step in result.steps])
    for t, step in enumerate(result.steps):
        assert_step(step, orthogonal_optimum(matrix, ks[t], loadings[:, :t], allows), matrix)
        assert step.status == "infeasible" or allows(np.isin(np.arange(7), step.support))
    if result.status != "infeasible":
        assert np.abs(result.loadings.T @ result.loadings - np.eye(5)).max() < 1e-12
        assert result.objective == pytest.approx(np.trace(loadings.T @ matrix @ loadings))


@pytest.mark.parametrize(
    ("name", "values", "adjusted"),
    [
        ("wine", [3.43978, 2.38627, 2.09970], [3.43978, 2.25034, 1.28437]),
        pytest.param("pitprops", [3.40615, 2.15779, 1.90637], [3.40615, 2.03323, 1.81230], marks=needs_data),
    ],
)
def test_published_figures(name, values, adjusted):
    result = sm.solve(sm.SequentialProblem(sm.datasets.load(name), 5, 3))
    assert [step.objective for step in result.steps] == pytest.approx(values, abs=1e-5)
    assert result.explained_variance == pytest.approx(adjusted, abs=1e-5)
    assert "the set as a whole need not be" in result.notes[-1]


def test_full_supports_give_principal_components():
    for is_orthogonal in (False, True):
        result = sm.solve(sm.SequentialProblem(WINE, 13, 13, orthogonal=is_orthogonal))
        assert result.status == "optimal"
        assert result.explained_variance == pytest.approx(np.linalg.eigvalsh(WINE)[::-1])


@pytest.mark.parametrize("is_orthogonal", [False, True])
def test_more_components_than_the_rank(is_orthogonal):
    result = sm.solve(sm.SequentialProblem(random_matrix(4, 8, "singular"), 8, 5, orthogonal=is_orthogonal))
    assert result.status == "optimal"
    assert result.explained_variance[3:] == pytest.approx(0, abs=1e-12)
    assert [step.status for step in result.steps] == ["optimal"] * 3 + ["bounded"] * 2
    assert "Component 4 is not proved on its own, though the sum is within the gap." in result.notes


def test_steps_that_cancel_do_not_prove_their_sum():
    matrix = random_matrix(0, 7, "correlation")
    first = sm.solve(sm.SequentialProblem(matrix, 3, 2, orthogonal=True))
    result = sm.solve(
        sm.SequentialProblem(matrix - 0.49 * first.objective * np.eye(7), 3, 2, orthogonal=True)
    )
    assert [step.status for step in result.steps] == ["optimal"] * 2
    assert result.status == "bounded"
    assert result.gap == (result.upper_bound - result.objective) / result.objective > 1e-4
    assert Obstacle.CANCELLING_STEPS in result.notes


def test_a_step_that_runs_out_of_time_passes_that_on(monkeypatch):
    monkeypatch.setattr(Run, "spare", 0.0)
    result = sm.solve(sm.SequentialProblem(WINE, 4, 2), "misdo", time_limit=1000)
    assert [result.status, *(step.status for step in result.steps)] == ["time_limit"] * 3


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_allowance_covers_the_rounding_of_deflation(seed, wide, monkeypatch):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=(9, 6)) * np.where(np.arange(6) < seed % 3, 1e7, 1.0)
    samples[:, :3] += 1e5 * (seed % 2) * rng.normal(size=(9, 1))
    monkeypatch.setattr(_samples, "DENSE_FEATURES", 0 if wide else 100)
    problem = sm.SequentialProblem.from_data(samples, 3, 3, scale=False)
    steps, rational = sm.solve(problem).steps, np.vectorize(Fraction, otypes=[object])

    def exactly(own):
        stored = rational(own.covariance.factor if wide else own.covariance.values)
        return (stored @ stored.T if wide else stored) * Fraction(own.unit)

    exact = exactly(problem)
    for number in (1, 2):
        x, step = rational(steps[number - 1].loadings), problem.after(steps[:number])
        projector = np.eye(6, dtype=int) - x @ x.T / (x.T @ x)
        exact = projector @ exact @ projector
        error = np.linalg.norm((exactly(step) - exact).astype(float), 2)
        assert 0 < error <= step.rounding_error(steps[number].objective / step.unit) * step.unit
        assert steps[number].upper_bound >= optimum(exact.astype(float), 3)
    if seed % 6 == 4:  # Removing one huge variance leaves the rest provable.
        assert [step.status for step in steps] == ["optimal"] * 3


@pytest.mark.parametrize("climbing", [False, True])
def test_the_orthogonal_bounds_where_they_are_tight(climbing):
    matrix = scipy.linalg.block_diag(1.0, np.ones((2, 2)))
    problem = OrthogonalStep.after(sm.Problem(matrix, 2), 2, np.eye(3)[:, :1], np.zeros(3, bool))
    run = Run(problem, Settings())
    run.restate(None, np.inf)
    orthogonal._start(run, orthogonal._projected(run), climbing)
    assert run.bound >= 2
    assert not run.notes
    explorer = orthogonal_search.OrthogonalExplorer(problem, run.selection, None, 1e-4)
    outcome = explorer._explore_reduced((np.array([1]), np.array([0, 2])), 1.999, 1.0, np.zeros(1, np.int64))
    assert outcome.witness.tolist() == [1, 2]


def test_an_infeasible_step_keeps_the_earlier_ones():
    result = sm.solve(sm.SequentialProblem(WINE, [13, 1], orthogonal=True))
    assert result.status == "infeasible"
    assert [step.status for step in result.steps] == ["optimal", "infeasible"]
    assert "Component 2 does not exist" in result.notes[-1]
    assert sm.Result.from_dict(json.loads(json.dumps(result.to_dict()))).steps[0].objective > 4


@pytest.mark.parametrize("is_orthogonal", [False, True])
@pytest.mark.parametrize("sparse", [False, True])
def test_wide_data_stays_a_factor(is_orthogonal, sparse, monkeypatch):
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(20, 40)) * (rng.random((20, 40)) < 0.4)
    expected = sm.solve(sm.SequentialProblem.from_data(samples, 4, 3, orthogonal=is_orthogonal), gap=1e-8)
    monkeypatch.setattr(_samples, "DENSE_FEATURES", 0)
    monkeypatch.delattr(Gram, "dense")
    data = sp.csr_array(samples) if sparse else samples
    result = sm.solve(sm.SequentialProblem.from_data(data, 4, 3, orthogonal=is_orthogonal), gap=1e-8)
    assert result.status == "optimal"
    assert result.loadings == pytest.approx(expected.loadings, abs=1e-9)


def test_methods_solvers_and_options_reach_each_step():
    problem = sm.SequentialProblem(WINE[:7, :7], 3, 2)
    expected = sm.solve(problem)
    result = sm.solve(problem, solver="highs", discs=None)
    assert [(step.method, step.solver) for step in result.steps] == [("outer_approximation", "highs")] * 2
    assert_proves(result, expected.objective)
    assert sm.solve(problem, "sorting").objective < expected.objective
    with pytest.raises(sm.InputError, match="restart"):
        sm.solve(problem, "local_search", restart=3)
    with pytest.raises(sm.UnsupportedError, match="orthogonal"):
        sm.solve(sm.SequentialProblem(WINE, 3, 2, orthogonal=True), solver="highs")


@pytest.mark.parametrize("is_orthogonal", [False, True])
@pytest.mark.parametrize(
    "stop", [{"time_limit": 0}, {"time_limit": 0.1}, {"callback": lambda now: now.nodes > 0}]
)
def test_a_stopped_solve_has_every_component(is_orthogonal, stop):
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(200, 400)))
    result = sm.solve(sm.SequentialProblem(matrix, 25, 3, orthogonal=is_orthogonal), threads=1, **stop)
    assert result.status == ("interrupted" if "callback" in stop else "time_limit")
    assert np.linalg.norm(result.loadings, axis=0) == pytest.approx(1)
    assert result.objective < result.upper_bound < np.inf


def test_each_step_has_its_own_certificate_and_checkpoint(tmp_path):
    problem = sm.SequentialProblem.from_data(sm.datasets.samples("wine"), [4, 3, 5], scale=False)
    steps = sm.solve(problem, certificate=True, checkpoint=tmp_path / "run.npz").steps
    for number, step in enumerate(steps):
        assert sm.verify(problem.after(steps[:number]), step.certificate) == pytest.approx(
            step.objective, rel=1e-4
        )
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"run.step{i}.npz" for i in (1, 2, 3)]
    with pytest.raises(sm.CertificateError):
        sm.verify(problem.after(steps[:1]), steps[2].certificate)
    with pytest.raises(sm.InputError, match="fewer than 3"):
        problem.after(steps)


@pytest.mark.parametrize(
    ("k", "r", "message"),
    [
        ([2, 3], 3, "2 entries for 3"),
        ([], None, "empty"),
        (14, 2, "between 1 and 13"),
        (2, 14, "r must be between"),
        ([2, 2.5], None, "integer"),
        ("3", None, "integer"),
        (np.array(3.5), None, "integer"),
    ],
)
def test_bad_sizes_are_refused(k, r, message):
    with pytest.raises(sm.InputError, match=message):
        sm.SequentialProblem(WINE, k, r)
