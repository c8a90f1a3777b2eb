"""The row tree against enumeration, and within the search: turns, stops, checkpoints and clusters."""

import itertools
import json
import random
import time

import numpy as np
import pytest

import spca_models as sm
from spca_models._core.covariance import Dense
from spca_models._core.selection import Selection
from spca_models._search import workers
from spca_models._search.explorer import halt_flag
from spca_models._search.lineup import Lineup
from spca_models._search.row_bound import explorer, nodes, race
from spca_models._search.row_bound.explorer import RowExplorer
from spca_models._search.row_bound.nodes import Progress, RankedFrontier, RowNode
from spca_models._search.screen import screen
from tests.oracles import assert_proves, needs_data, optimum, random_matrix, supports, value
from tests.proofs.cases import RULES, Case
from tests.proofs.claims import assert_finished, assert_true

pytestmark = pytest.mark.filterwarnings("ignore::spca_models.SpcaWarning")


def noise(seed, p=18):
    return np.corrcoef(np.random.default_rng(seed).normal(size=(p, 2 * p)))


def holds(node, support):
    return set(node[0]) <= set(support) <= {*node[0], *node[1]}


@pytest.mark.usefixtures("rows_lead")
@pytest.mark.parametrize("seed", range(24))
def test_no_round_loses_a_support_that_beats_the_threshold(seed):
    """The threshold is a hair below one of the best few values, so a rule that is too bold loses that support."""
    matrix, k, seen = random_matrix(seed, 10), 3 + seed % 3, []
    every = supports(10, k)
    values = np.array([value(matrix, each) for each in every])
    threshold = np.sort(values)[-1 - seed % 4] - 1e-7
    covariance = Dense(matrix.copy())
    scores = screen(covariance, np.arange(10), k, lambda: False)
    rows = RowExplorer(covariance, Selection.unconstrained(10, k), scores, 1e-4, seen.append)
    rows._witness = lambda *_: None
    waiting = [RowNode.of(rows.root(threshold), Progress(np.inf, np.arange(k), leads=True))]
    winners = [(each, worth) for each, worth in zip(every, values, strict=True) if worth > threshold]
    leaves = []
    while waiting:
        outcome = rows.explore(waiting.pop(), threshold, halt_flag())
        (waiting if outcome.witness is None else leaves).extend(outcome.open)
        for each, worth in winners:
            assert any(holds(node, each) and node.progress.bound >= worth for node in waiting + leaves)
    for bound in seen:
        inside = [slot for slot, each in enumerate(every) if holds((bound.included, bound.free), each)]
        assert all(bound.base + bound.gains[every[slot]].sum() >= values[slot] for slot in inside)


@pytest.mark.usefixtures("rows_lead")
@pytest.mark.parametrize("seed", range(32))
def test_a_cold_solve_agrees_with_enumeration(seed):
    matrix, k = random_matrix(seed, 11) * 10.0 ** (40 * (seed % 3 - 1)), 2 + seed % 5
    rules, allows = [
        (None, None),
        ({"required": [0], "forbidden": [1]}, lambda z: z[0] and not z[1]),
        ({"at_most_one": [[0, 1, 2, 3], [4, 5, 6]]}, lambda z: z[:4].sum() <= 1 and z[4:7].sum() <= 1),
    ][seed // 8 % 3]
    result = sm.solve(sm.Problem(matrix, k), constraints=rules, warm_start=False, threads=1 + seed % 2)
    assert_proves(result, optimum(matrix, k, allows=allows))


@pytest.mark.usefixtures("rows_lead")
@pytest.mark.parametrize("rule", RULES)
def test_every_kind_of_side_constraint(rule):
    for seed in range(4):
        case = Case("single", "correlation", seed, p=8, k=4, rule=rule)
        result = sm.solve(case.problem, constraints=case.rules, warm_start=False, threads=1)
        assert_true(case, result)
        assert_finished(case, result)


@pytest.mark.usefixtures("rows_lead")
def test_nodes_that_give_up_their_starts_are_still_searched(monkeypatch):
    monkeypatch.setattr(nodes, "_START_BYTES", 0)
    monkeypatch.setattr(nodes, "_MOST_NODES", 2)
    assert_proves(sm.solve(sm.Problem(noise(0), 6), warm_start=False), optimum(noise(0), 6))


@pytest.mark.parametrize("seed", range(16))
def test_a_trial_beside_the_schur_trees_tasks(monkeypatch, seed):
    """The trial's witness, or a Schur witness that cancels it, must reach both trees and the certificate."""
    trials, hurry = [], Lineup.hurry
    monkeypatch.setattr(Lineup, "hurry", lambda *given, **at: trials.append(hurry(*given, **at)))
    monkeypatch.setattr(workers, "_SLICE_SECONDS", 1e-5)
    monkeypatch.setattr(race, "_HEAD_START_SECONDS", 1e-5 * (1 + seed % 3))
    problem, certificate = sm.Problem(noise(seed, 16), 6), seed % 4 > 1
    result = sm.solve(problem, warm_start=False, threads=1 + seed % 2, certificate=certificate)
    assert trials
    assert_proves(result, optimum(noise(seed, 16), 6))
    assert not certificate or sm.verify(problem, result.certificate) == result.upper_bound


@pytest.mark.parametrize("threads", [1, 2])
def test_timing_changes_neither_the_turns_nor_the_support(monkeypatch, threads):
    matrix, delays, timed = np.kron(np.eye(2), noise(1, 20)), random.Random(0), workers.timed
    turns, count = [], race.Race.count

    def delayed(*arguments):
        time.sleep(delays.choice([0, 0, 0, 0.001]))
        return timed(*arguments)[0], delays.random() / 100

    def counted(self, task):
        turns[-1].append(task.frontier is self.frontier)
        count(self, task)

    monkeypatch.setattr(workers, "timed", delayed)
    monkeypatch.setattr(workers, "_SLICE_SECONDS", 0.0002)
    monkeypatch.setattr(race, "_HEAD_START_SECONDS", 1e-4)
    monkeypatch.setattr(race, "_WAIT_SECONDS", 0)
    monkeypatch.setattr(race, "_LEAD", 0.05)
    monkeypatch.setattr(race.Race, "count", counted)
    found = set()
    for _ in range(2):
        turns.append([])
        result = sm.solve(sm.Problem(matrix, 8), threads=threads, warm_start=False)
        assert_proves(result, optimum(noise(1, 20), 8) if not found else result.objective)
        found.add(tuple(result.support))
    assert len(found) == 1
    assert turns[0] == turns[1]
    assert len(list(itertools.groupby(turns[0]))) > 2


def stop_after(monkeypatch, tasks):
    """Interrupt the next solve once it has taken back this many tasks."""
    count, left = race.Race.count, itertools.count(tasks, -1)

    def counted(self, task):
        count(self, task)
        if next(left) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(race.Race, "count", counted)


@pytest.mark.usefixtures("rows_lead")
def test_a_search_that_is_stopped_again_and_again_keeps_its_nodes_and_their_bounds(monkeypatch, tmp_path):
    problem, best, path, bounds = sm.Problem(noise(0), 6), optimum(noise(0), 6), tmp_path / "run.npz", []
    for _ in range(50):
        with monkeypatch.context() as patch:
            stop_after(patch, 8)
            result = sm.solve(problem, checkpoint=path, warm_start=False, threads=1)
        bounds.append(result.upper_bound)
        if result.status != "interrupted":
            break
        with np.load(path) as archive:
            assert json.loads(archive["header"].item())["version"] == 2
    assert_proves(result, best)
    assert len(set(bounds)) > 2
    assert bounds == sorted(bounds, reverse=True)


@pytest.mark.usefixtures("rows_lead")
@pytest.mark.parametrize("damage", [lambda bounds: bounds[1:], lambda bounds: bounds * np.nan])
def test_damaged_node_bounds_are_refused(monkeypatch, tmp_path, damage):
    problem, path = sm.Problem(noise(0), 6), tmp_path / "run.npz"
    stop_after(monkeypatch, 3)
    sm.solve(problem, checkpoint=path, threads=1)
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {"open_bounds": damage(arrays["open_bounds"])})
    with pytest.raises(sm.InputError, match="damaged"):
        sm.solve(problem, checkpoint=path)


def test_the_frontier_bounds_its_waiting_and_its_active_nodes():
    def node(bound):
        return RowNode.of((np.arange(0), np.arange(3)), Progress(bound, np.arange(1)))

    frontier = RankedFrontier(1.0, [node(5.0)])
    ticket, _ = frontier.take()
    assert frontier.bound == 5
    frontier.hand_back(ticket, explorer.Outcome([node(4.0), node(2.0), node(3.0)], None, 1), 0.0)
    assert [frontier.bound, *(frontier.take()[1].progress.bound for _ in range(3))] == [4, 4, 3, 2]


@pytest.mark.usefixtures("rows_lead")
def test_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(
        processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None
    ) as client:
        result = sm.solve(sm.Problem(noise(0), 6), cluster=client, warm_start=False)
    assert_proves(result, optimum(noise(0), 6))


@needs_data
def test_it_proves_fifty_features_of_colon():
    result = sm.solve(sm.datasets.problem("colon", 50), time_limit=60)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(39.52452, abs=1e-5)
