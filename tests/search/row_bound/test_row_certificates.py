"""Certificates of the row tree: honest ones verify, and no change makes one prove a false bound."""

import copy
import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import spca_models as sm
from spca_models._api.checker.splits import Split, node_bounds
from spca_models._core.covariance import Dense
from spca_models._core.packing import pack, unpack
from spca_models._search.row_bound import explorer, race
from tests.api.verify.test_forgeries import JUNK
from tests.oracles import assert_proves, needs_data, optimum, random_matrix, supports, value
from tests.proofs.cases import RULES, Case
from tests.search.row_bound.test_row_tree import noise, stop_after

pytestmark = pytest.mark.filterwarnings("ignore::spca_models.SpcaWarning")


def certified(problem, constraints=None, **options):
    result = sm.solve(problem, certificate=True, constraints=constraints, **{"threads": 1} | options)
    stored = json.loads(json.dumps(result.certificate.to_dict()))
    assert sm.Certificate.from_dict(stored) == result.certificate
    assert sm.verify(problem, stored, constraints=constraints) == result.upper_bound
    return result


@pytest.mark.usefixtures("rows_lead")
@pytest.mark.parametrize("seed", range(24))
def test_honest_certificates_verify_and_no_changed_one_does_below_the_optimum(monkeypatch, seed):
    monkeypatch.setattr(explorer, "_SCHUR_PLACES", 3 * (seed % 2))
    matrix, k = random_matrix(seed, 11) * [1, 1e-120, 1e160][seed % 3], [1, 3, 4, 5, 6, 11][seed // 4]
    problem, best, rng = sm.Problem(matrix, k), optimum(matrix, k), np.random.default_rng(seed)
    result = certified(problem, warm_start=False, threads=1 + seed % 2)
    assert_proves(result, best)
    assert result.certificate.steps
    assert result.certificate.to_dict()["version"] == 2

    monkeypatch.setattr("spca_models._api.checker.nodes._SWEEPS", 8)  # It gives up sooner.
    for _ in range(30):
        forged = result.certificate.to_dict() | {"bound": best - 1e-9 * abs(best), "features": [*range(11)]}
        for _ in range(rng.integers(3)):
            change(forged["steps"], rng)
        with pytest.raises(sm.CertificateError):
            sm.verify(problem, forged)


@pytest.mark.usefixtures("rows_lead")
@pytest.mark.parametrize("shape", ["units", "shifted", "flat", "decoy"])
def test_from_the_best_start_that_misses_the_gap(shape):
    """Single precision loses what varies in the first three. In the last, the working set misses the optimum."""
    base, units, decoy = random_matrix(0, 13, "indefinite"), np.logspace(-6, 6, 13), np.eye(13)
    decoy[:9, :9], decoy[9:, 9:] = 0.9 + 0.1 * np.eye(9), 0.901 + 0.099 * np.eye(4)
    matrix = {
        "units": base * units * units[:, None],
        "shifted": base + 1e4 * np.eye(13),
        "flat": 1 + 1e-3 * base,
        "decoy": decoy + 1e-5 * base,
    }[shape]
    best, every = optimum(matrix, 4), supports(13, 4, 4)
    start = max((worth, each) for each in every if (worth := value(matrix, each)) < best * (1 - 1.1e-4))[1]
    problem = sm.Problem(matrix, 4)
    assert_proves(certified(problem, start=start, warm_start=False), best)
    assert_proves(sm.solve(problem, start=start, warm_start=False), best)
    assert sm.solve(problem, "row_sdp", start=start, warm_start=False).upper_bound >= best


def change(steps, rng):
    if not steps:
        return
    slot, factor = int(rng.integers(len(steps))), float(rng.choice([0, 1e-300, 0.5, 0.999, 2, 1e160, 1e300]))
    step, some = steps[slot], rng.integers(11, size=rng.integers(5)).tolist()
    if rng.random() < 0.3:
        steps[slot:] = [[], steps[slot + 1 :], [copy.deepcopy(step), *steps[slot:]]][rng.integers(3)]
        return
    changes = {
        "level": step.get("level", 0) * factor * float(rng.choice([1, -1])),
        "unit": step.get("unit", 0) * factor,
        "caps": [cap * factor for cap in step.get("caps", ())],
        "entries": pack(rng.integers(-9, 9, (len(step.get("features", ())),) * 2)),
        "features": step.get("features", [])[::-1],
        "closes": True,
        "included": some,
        "dropped": some,
        "feature": int(rng.integers(11)),
        "branches": [],
    }
    key = rng.choice([key for key in step if key != "rule"])
    step[key] = changes[key]


@pytest.mark.parametrize("seed", range(24))
def test_the_checkers_bounds_hold_for_any_split(seed):
    """Against a U that is written out in full, and against enumeration."""
    rng, p, k, fixed = np.random.default_rng(seed), 8, 2 + seed % 4, seed % 3
    matrix, order, inside = random_matrix(seed, p), rng.permutation(p), rng.permutation(p)[: 2 + seed % 7]
    sigma, block = (
        Dense(matrix.copy()),
        matrix[np.ix_(inside, inside)] + rng.normal(size=(len(inside),) * 2) / 9,
    )
    level = np.linalg.eigvalsh(sigma.block(inside) - (block + block.T) / 2)[-1] + 1e-9
    with pytest.raises(sm.CertificateError, match="above its level"):
        Split.tested(sigma, inside, block, level - 1e-9)
    caps, included, free = rng.random(len(inside)), order[:fixed], order[fixed:]
    gains = Split.tested(sigma, inside, block, level).gains(sigma, caps, included, free, k - fixed)

    whole = matrix - level * np.eye(p)
    whole[inside] = np.clip(2 * matrix[inside], -caps[:, None], caps[:, None])
    whole[:, inside] = 2 * matrix[:, inside] - whole[inside].T
    whole[np.ix_(inside, inside)] = block
    every = [each for each in supports(p, k, k) if set(included) <= set(each)]
    for gain, row in zip(gains, order, strict=True):
        if lengths := [np.linalg.norm(whole[row, each]) for each in every if row in each]:
            assert gain == pytest.approx((whole[row, row] + max(lengths)) / 2, abs=1e-10)
    bound, with_each, without_each = node_bounds(level, gains, fixed, k - fixed)
    totals = np.array([level + gains[np.isin(order, each)].sum() for each in every])
    assert (totals >= [value(matrix, each) for each in every]).all()
    assert bound == pytest.approx(totals.max())
    for slot, feature in enumerate(free):
        holds = np.array([feature in each for each in every])
        assert with_each[slot] == pytest.approx(totals[holds].max(initial=-np.inf))
        assert without_each[slot] == pytest.approx(totals[~holds].max())


@pytest.mark.usefixtures("rows_lead")
@pytest.mark.parametrize("rule", RULES)
def test_under_every_kind_of_side_constraint(monkeypatch, rule):
    for seed in range(4):
        monkeypatch.setattr(explorer, "_SCHUR_PLACES", 32 * (seed % 2))
        case = Case("single", "correlation", seed, p=9, k=4, rule=rule)
        if sm.solve(case.problem, constraints=case.rules).status != "infeasible":
            assert certified(case.problem, case.rules, warm_start=False).certificate.steps


@pytest.mark.usefixtures("rows_lead")
def test_every_field_of_a_step_is_checked():
    problem, rules = sm.Problem(noise(0, 14), 6), {"at_most_one": [[0, 1, 2, 3, 4, 5]]}
    result = certified(problem, rules)
    honest, steps = result.certificate, result.certificate.steps
    for slot in {step["rule"]: slot for slot, step in reversed([*enumerate(steps)])}.values():
        step = steps[slot]
        lacking = [{key: step[key] for key in step if key != lost} for lost in step]
        for changed in [*JUNK, *lacking, *(step | {key: junk} for key in step for junk in JUNK)]:
            # Some of the junk is a valid entry, and then the bound is a true one.
            with suppress(sm.CertificateError):
                forged = replace(honest, bound=result.objective - 1e-9, steps=(*steps[:slot], changed))
                pytest.fail(f"It proved {sm.verify(problem, forged, constraints=rules)}.")
    with pytest.raises(sm.CertificateError, match="version 1"):
        sm.verify(problem, honest.to_dict() | {"version": 1}, constraints=rules)


@pytest.mark.parametrize(
    "step", [{"rule": "constraints", "dropped": [0, 1]}, {"rule": "branch", "feature": 0}]
)
def test_steps_that_prove_nothing(step):
    matrix, closing = 1 - np.eye(2), {"rule": "schur", "branches": []}
    for problem in (sm.Problem(matrix, 2), sm.GeneralizedProblem(matrix, np.eye(2), 2)):
        honest = sm.solve(problem, certificate=True).certificate
        assert honest.to_dict()["version"] == 1
        for steps in ([step], [step, closing], [step, closing, closing]):
            with pytest.raises(sm.CertificateError):
                sm.verify(problem, replace(honest, bound=0.99, features=(0, 1), branches=(), steps=steps))


def test_packed_entries():
    integers = np.array([[0, -1, 1], [2**24, -(2**24), 255], [-128, 128, 7]])
    assert (unpack(text := pack(integers), 3) == integers).all()
    assert all(unpack(*wrong) is None for wrong in [(text, 2), (text, 4), (text[:-4], 3), ("é", 3), ("", 0)])


@pytest.mark.usefixtures("rows_lead")
def test_a_certificate_of_wide_samples():
    samples = np.random.default_rng(0).normal(size=(12, 60))
    steps = certified(sm.Problem.from_data(samples, 5)).certificate.steps
    assert steps[0]["rule"] in ("split", "branch")
    assert min(len(step["features"]) for step in steps if step["rule"] == "split") < 60


@pytest.mark.usefixtures("rows_lead")
def test_a_certificate_outlasts_stops(monkeypatch, tmp_path):
    problem, path, stops = sm.Problem(noise(0), 6), tmp_path / "run.npz", 0
    while stops < 100:
        with monkeypatch.context() as patch:
            stop_after(patch, 5)
            result = sm.solve(problem, checkpoint=path, certificate=True, warm_start=False, threads=1)
        if result.status != "interrupted" and result.certificate:
            break
        stops += 1
    assert 1 < stops < 100
    assert sm.verify(problem, result.certificate) == result.upper_bound >= optimum(noise(0), 6)
    assert certified(problem, checkpoint=path).certificate == result.certificate


@pytest.mark.usefixtures("rows_lead")
def test_a_checkpoint_whose_steps_are_damaged_or_missing(tmp_path):
    problem, path = sm.Problem(noise(0), 6), tmp_path / "run.npz"
    certified(problem, checkpoint=path)
    with np.load(path) as archive:
        arrays = dict(archive)
    for text in (b"[1]", b"{", b'{"a": {"rule": "split"}}'):
        np.savez(path, **arrays | {"steps": np.frombuffer(text, np.uint8)})
        with pytest.raises(sm.InputError, match="damaged"):
            sm.solve(problem, checkpoint=path, certificate=True)
    np.savez(path, **arrays | {"steps": np.frombuffer(b'{"a": {"rule": "branch", "feature": 0}}', np.uint8)})
    result = sm.solve(problem, checkpoint=path, certificate=True)
    assert result.certificate is None
    assert any("lacks some steps" in note for note in result.notes)


@pytest.mark.parametrize("rows", [False, True])
def test_a_record_that_outgrows_memory_is_dropped_and_the_proof_goes_on(request, monkeypatch, tmp_path, rows):
    if rows:
        request.getfixturevalue("rows_lead")
    problem, path = sm.Problem(noise(0), 6), tmp_path / "run.npz"
    with monkeypatch.context() as patch:
        patch.setattr("spca_models._search.frontier.memory_limit", lambda: 4000)
        result = sm.solve(problem, certificate=True, checkpoint=path, warm_start=False, threads=1)
    assert_proves(result, optimum(noise(0), 6))
    assert result.certificate is None
    assert any("would not fit in memory" in note for note in result.notes)
    assert bool(certified(problem, checkpoint=path).certificate.steps) == rows


@pytest.mark.usefixtures("rows_lead")
def test_ctrl_c_says_that_there_is_no_certificate(monkeypatch):
    stop_after(monkeypatch, 1)
    result = sm.solve(sm.Problem(noise(0), 6), certificate=True, threads=1)
    assert result.certificate is None
    assert any("no certificate" in note for note in result.notes)


@pytest.mark.parametrize("lead", [0.05, 20])
def test_both_trees_start_again_at_a_better_answer(monkeypatch, lead):
    monkeypatch.setattr("spca_models._search.workers._SLICE_SECONDS", 0.0002)
    for name, setting in {"_HEAD_START_SECONDS": 1e-4, "_WAIT_SECONDS": 0, "_LEAD": lead}.items():
        monkeypatch.setattr(race, name, setting)
    first, second = (certified(sm.Problem(noise(1, 20), 7), warm_start=False, threads=2) for _ in range(2))
    assert_proves(first, optimum(noise(1, 20), 7))
    assert first.certificate == second.certificate


@needs_data
def test_fifty_features_of_colon():
    problem = sm.datasets.problem("colon", 50)
    result = certified(problem)
    assert result.certificate.steps
    with pytest.raises(sm.CertificateError):
        sm.verify(problem, replace(result.certificate, bound=result.objective - 1e-6))
