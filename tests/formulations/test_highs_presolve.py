"""Models on which HiGHS's presolve pruned the optimum."""

import cvxpy as cp
import numpy as np
import pytest

import spca_models as sm

pytestmark = pytest.mark.filterwarnings("ignore::spca_models.SpcaWarning")

QUOTAS = {
    "quotas": [
        {"features": [0, 1, 6, 10], "at_least": 2},
        {"features": [0, 1, 2, 4, 10], "at_most": 3},
        {"features": [2, 3, 4, 5, 6, 8], "at_least": 1, "at_most": 1},
    ]
}
LOWER_TRIANGLE = """
      6943
      -267   5699
       -29   -165  16576
       -94    162   -118  10108
        -3     27    155   -166  13075
       126      7    219    135    -91   8982
       104     86    -37   -134   -236   -113   8713
      -131    260     12   -206     37    -88    211  -9741
        27    157    -12    -57     33    -79     29   -121  -2293
        50    237     15     17     54    -94   -179     10     50   4730
       -68     98   -281     76    162     24    213    321   -115   -170 -15083
"""


def on_highs(problem, **settings):
    return sm.solve(problem, "outer_approximation", "highs", constraints=QUOTAS, warm_start=False, **settings)


@pytest.mark.parametrize("options", [None, {"presolve": "on"}])
def test_the_start_is_not_taken_for_the_optimum(options):
    variances = [0.61, 0.32, 1.61, 0.9, 1.43, 1.1, 1.19, -1.42, 0.16, 0.22, -1.15]
    result = on_highs(sm.Problem(np.diag(variances), 6), start=[0, 1, 4], solver_options=options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.61))


@pytest.mark.parametrize("seed", range(8))
def test_a_nearly_redundant_cut_with_tiny_slopes(seed):
    lower = np.zeros((11, 11))
    lower[np.tril_indices(11)] = np.array(LOWER_TRIANGLE.split(), float)
    lower += np.tril(np.random.default_rng(seed).normal(size=(11, 11)))
    problem = sm.Problem(1e-4 * (lower + np.tril(lower, -1).T), 5)
    assert on_highs(problem).upper_bound >= sm.solve(problem, constraints=QUOTAS, gap=0).objective


@pytest.mark.parametrize("tiny", [1e-8, 1e-7, 1e-6])
def test_a_feasible_linear_program_is_not_called_infeasible(tiny):
    theta, z = cp.Variable(bounds=[0.7, 0.8]), cp.Variable(2, bounds=[0, 1])
    rows = [theta <= 0.8 - 5e-9 - tiny * cp.sum(1 - z)]
    solution = sm.solve_cvxpy(cp.Problem(cp.Maximize(theta), rows), solver="highs")
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(0.8))
