"""Units far apart, nearly singular metrics, and runs that are cut short."""

from fractions import Fraction

import numpy as np
import pytest

import spca_models as sm
from spca_models._core.run import WITHDRAWN_NOTE, Run
from spca_models._core.settings import Settings
from spca_models._families.generalized import directions
from spca_models._families.generalized.exact import search
from spca_models._families.generalized.pencil import has_dependent, quotient
from tests.families.enumeration import generalized_optimum, pencil, rectangular_optimum
from tests.oracles import assert_proves, supports

WAYS = [{}, {"method": "branch_and_bound", "bounds": "classic"}, {"solver": "highs"}]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("entry", [1e14, -1e14, 1e150])
def test_a_forbidden_giant_does_not_hide_the_other_features(entry, way):
    a, b = pencil(1, 7)
    best = generalized_optimum(a[1:, 1:], b[1:, 1:], 3)
    a[0, 0] = entry
    result = sm.solve(sm.GeneralizedProblem(a, b, 3), constraints={"forbidden": [0]}, warm_start=False, **way)
    assert_proves(result, best)


def test_a_giant_pair_that_is_kept_apart_does_not_widen_the_allowance():
    a, b = pencil(0, 7)
    best = generalized_optimum(a, b, 3, lambda support: not {0, 1} <= set(support))
    a[0, 1] = a[1, 0] = 1e15
    assert_proves(sm.solve(sm.GeneralizedProblem(a, b, 3), constraints={"at_most_one": [[0, 1]]}), best)


@pytest.mark.parametrize("method", ["auto", "misdo"])
def test_a_forbidden_giant_row_does_not_hide_the_others(method):
    matrix = np.random.default_rng(0).normal(size=(4, 3))
    best = rectangular_optimum(matrix[1:], 2, 2)
    matrix[0] = 1e150
    assert_proves(sm.solve(sm.RectangularProblem(matrix, 2, 2), method, constraints={"forbidden": [0]}), best)


@pytest.mark.parametrize(
    "problem",
    [
        sm.GeneralizedProblem(np.zeros((3, 3)), np.diag([1.0, 2, 0]), 2),
        sm.RectangularProblem(np.zeros((3, 2)), 2, 1),
    ],
)
def test_a_zero_matrix_is_proved(problem):
    result = sm.solve(problem)
    assert (result.status, result.objective, result.upper_bound) == ("optimal", 0, 0)


def test_a_ratio_that_underflows_is_not_read_as_zero():
    with pytest.raises(sm.InputError, match="floating-point range"):
        sm.GeneralizedProblem(1e-200 * np.eye(2), 1e200 * np.eye(2), 1)


def exact_quotient(a, b, vector):
    a, b, vector = (np.vectorize(Fraction, otypes=[object])(each) for each in (a, b, vector))
    return float(vector @ a @ vector / (vector @ b @ vector))


def nearly_singular(seed):
    """A regression whose signal is the tiny difference between two features."""
    rng = np.random.default_rng(seed)
    x, difference = rng.normal(size=(20, 6)), rng.normal(size=20)
    x[:, 1] = x[:, 0] + 10 ** rng.uniform(-5.5, -4) * difference
    pull = x.T @ (difference + 0.3 * rng.normal(size=20))
    return np.outer(pull, pull), x.T @ x


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("seed", range(8))
def test_a_nearly_singular_metric_gives_true_values_and_bounds(seed, way):
    a, b = nearly_singular(seed)
    blocks = [(a[np.ix_(each, each)], b[np.ix_(each, each)]) for each in supports(6, 3, 3)]
    best = max(exact_quotient(a, b, np.linalg.solve(b, a[0])) for a, b in blocks)
    gap = 1e-4 if seed % 2 else 1e-8
    result = sm.solve(sm.GeneralizedProblem(a, b, 3), gap=gap, warm_start=False, **way)
    assert WITHDRAWN_NOTE not in result.notes
    assert result.objective == pytest.approx(exact_quotient(a, b, result.loadings[:, 0]), rel=1e-14)
    assert result.upper_bound >= best
    assert result.status == "optimal" or any("prevent" in note for note in result.notes)


def test_the_quotient_keeps_its_digits():
    a, b = nearly_singular(0)
    vector = np.linalg.solve(b, a[0])
    vector /= np.sqrt(vector @ b @ vector)
    assert quotient(a, b, vector) == pytest.approx(exact_quotient(a, b, vector), rel=1e-15)


def test_a_step_that_ran_out_of_time_is_not_read_as_having_nothing_left():
    """After the first direction, every single feature is worth zero or less, and only a pair has a value."""
    a = np.zeros((5, 5))
    a[0, 0], a[0, 4], a[4, 0], a[3, 4], a[4, 3], a[1, 1] = 3, 1, 1, 1, 1, -1
    run = Run(sm.GeneralizedProblem(a, np.eye(5), 2, r=2), Settings(warm_start=False))
    problems = []

    def step(problem, seconds):
        problems.append(problem)
        nested = directions.direction_run(run, problem, seconds)
        if len(problems) == 2:
            nested.restate(problem.evaluate(np.array([2])), nested.bound)
            return nested
        return directions.run_method(nested, search)

    directions.solve_directions(run, step)
    assert len(problems) == 3
    assert run.result("auto").steps[1].upper_bound >= generalized_optimum(problems[1].A, np.eye(5), 2)


def test_a_step_that_ran_out_of_time_sets_the_status():
    run = Run(sm.GeneralizedProblem(*pencil(0, 12), 4, r=2), Settings())
    limits = iter([0.0, 60.0])
    directions.solve_directions(
        run,
        lambda problem, _: directions.run_method(
            directions.direction_run(run, problem, next(limits)), search
        ),
    )
    result = run.result("auto")
    assert [each.status for each in (*result.steps, result)] == ["time_limit", "optimal", "time_limit"]


def test_groups_that_are_dependent_only_together_get_the_note():
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    metric = (axes * [5e-13, 1e-10, 2, 2]) @ axes.T
    assert has_dependent(metric, 4)
    assert not has_dependent(metric + 1e-11 * np.eye(4), 4)
