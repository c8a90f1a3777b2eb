"""Each bound on its own, where it is tight: a slightly optimistic one fails here."""

import numpy as np
import pytest

import spca_models as sm
from spca_models._families.generalized.classic.bounds import PencilBounds
from spca_models._families.generalized.definite_core import CoreExplorer
from spca_models._families.generalized.directions import run_method
from spca_models._families.generalized.exact import search
from spca_models._families.generalized.master import _GeneralizedMaster
from spca_models._families.generalized.sdr.sparsity import _SizeSearch
from spca_models._families.rectangular.two_sided import TwoSidedExplorer
from spca_models._search.classic.definite import semidefinite_shift
from spca_models._search.classic.tree import BinaryNode
from tests.families.enumeration import generalized_value, pencil
from tests.search.classic.cases import run_on

NONE = np.zeros(0, np.int64)


@pytest.mark.parametrize("included", [0, 2])
def test_a_core_holds_everything_only_above_the_eigenvalue(included):
    a, b = pencil(0, 6)
    top, features = generalized_value(a, b, range(6)), np.arange(6)
    explorer = CoreExplorer(a, run_on(sm.GeneralizedProblem(a, b, 6)).selection, b)
    splits = [explorer.split(*np.split(features, [included]), top * share) for share in (1 - 1e-9, 1 + 1e-6)]
    assert [len(outside) for outside, _ in splits] == [1, 0]


def test_the_masters_cuts_hold_where_they_are_tight():
    problem = sm.GeneralizedProblem(np.diag([0.5, 0.75, 1.0]), np.eye(3), 1)
    master = _GeneralizedMaster(run_on(problem, warm_start=False, start=[0]), presolve=False)
    master.run.restate(first := problem.evaluate(np.array([0])), master.run.bound)
    for cut in master.cuts_at(first):
        assert (problem.scaled_a.diagonal() + cut.terms["z"] <= cut.upper).all()


def test_a_loose_search_gives_the_master_a_true_limit():
    a = np.array([[1.0, 0, 0], [0, 0.1, 1.87], [0, 1.87, 0.1]])
    run = run_on(sm.GeneralizedProblem(a, np.eye(3), 2), warm_start=False)
    run.restate(run.best, np.inf)
    assert _GeneralizedMaster(run, presolve=False).upper * run.problem.unit >= 1.97


def test_a_supports_bound_covers_its_value():
    problem = sm.GeneralizedProblem(*pencil(0, 6), 3)
    leaf = problem.evaluate(np.arange(3))
    assert leaf.value <= problem.support_bound(leaf) <= leaf.value * (1 + 1e-12)


def test_the_classic_floors_hold_where_they_are_tight():
    b = np.array([[1.0, -0.5, -0.5], [-0.5, 1, -0.5], [-0.5, -0.5, 1]])  # Singular, with definite pairs.
    for metric in (b, 0.5 * np.eye(3) + 0.5):
        run = run_on(sm.GeneralizedProblem(np.eye(3), metric, 2))
        bounds = PencilBounds(run, np.eye(3), metric)
        assert 0.499 < bounds.floor <= 0.5
        assert bounds.sparse_bound(BinaryNode.root(run.selection)) >= 2


def test_thinning_keeps_a_block_of_rank_one_that_just_beats_the_threshold():
    run = run_on(sm.RectangularProblem(np.ones((3, 4)), 2, 2))
    explorer = TwoSidedExplorer(run.problem, run.selection, run.selection, 1e-4)
    halt = np.zeros(1, np.int64)
    assert [len(explorer._thinned(NONE, np.arange(7), level, halt)[0]) for level in (1.9999, 2.0001)] == [
        7,
        0,
    ]
    assert run.problem.first_bound() >= 2


def test_the_bounds_of_a_nonnegative_problem_hold_where_they_are_tight():
    matrix = np.zeros((5, 5))
    matrix[0, 0], matrix[3:, 3:] = 1.0, [[0, 1.01], [1.01, 0]]
    result = sm.solve(sm.NonnegativeProblem(matrix, 2), warm_start=False)
    assert result.objective == pytest.approx(1.01)
    assert not result.notes


def test_a_k_that_scores_slightly_better_wins():
    problem = sm.GeneralizedProblem([[1.0, 0, 0], [0, 0, 1.11], [0, 1.11, 0]], np.eye(3), 2)
    sizes = _SizeSearch(run_on(problem, warm_start=False), problem, 0.1, np.inf)
    winner, settled = sizes.better_of(2, run_method(sizes.run_for(1, None), search))
    assert (winner.problem.k, winner.value, settled) == (2, pytest.approx(1.11), True)


def test_the_first_bound_of_a_nonnegative_problem_holds_where_it_is_tight():
    problem = sm.NonnegativeProblem(np.ones((4, 4)), 3)
    assert problem.first_bound() * problem.unit >= 3


def test_the_shift_is_enough_where_it_is_tight():
    """The shifts that are tried do not depend on the matrix, so one can need almost all of what it gets."""
    run, members = run_on(sm.Problem(np.eye(2), 1)), np.arange(2)
    needed = 0.999 * semidefinite_shift(run, np.diag([1.0, -0.01]), members, 1.0)
    shift = semidefinite_shift(run, np.diag([1.0, -needed]), members, 1.0)
    assert needed <= shift < 1.002 * needed
    assert semidefinite_shift(run, np.diag([1.0, -1.001 * shift]), members, 1.0) >= 1.001 * shift


def test_the_classic_tree_finds_an_answer_that_is_slightly_better():
    matrix = [[1.0, 0, 0, 0], [0, 0.5, 0, 0], [0, 0, 0, 1.01], [0, 0, 1.01, 0]]
    result = sm.solve(sm.Problem(matrix, 2), "branch_and_bound", bounds="classic", warm_start=False)
    assert (result.objective, result.notes) == (pytest.approx(1.01), ())


def test_the_bound_of_several_directions_is_the_sum_of_theirs():
    result = sm.solve(sm.GeneralizedProblem(*pencil(0, 8), 3, r=2), "local_search")
    assert result.upper_bound == pytest.approx(sum(step.upper_bound for step in result.steps))
