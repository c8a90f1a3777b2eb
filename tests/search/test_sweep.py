"""The screen of wide samples: its margin in single precision, its threads and its cluster."""

import numpy as np
import pytest
import scipy.sparse
from threadpoolctl import threadpool_info, threadpool_limits

import spca_models as sm
from spca_models._base.threads import serial_blas
from spca_models._core.covariance import Gram
from spca_models._search.screen import screen
from spca_models._search.sweep import remote, tiles
from tests.oracles import optimum

NORMAL = np.random.default_rng(0).normal(size=(150, 40))
SPREAD = np.logspace(-30, 0, 150)[:, None]
HARD = {
    "plain": NORMAL,
    "rows of every size": NORMAL * SPREAD,
    "samples of every size": NORMAL * np.logspace(-30, 0, 40),
    "one giant row": np.vstack([NORMAL[:1], 1e-25 * NORMAL[1:]]),
    "beyond single precision": 1e60 * NORMAL,
    "below single precision": 1e-60 * NORMAL,
    "products that cancel": np.linalg.qr(np.random.default_rng(1).normal(size=(150, 150)))[0],
    "entries that all round down": np.full((150, 2), 1 + 0.99 * 2.0**-24),
    "terms that a sum absorbs": np.tile(np.append(np.ones(1), np.full(255, 0.99 * 2.0**-12)), (150, 1)),
    "ties and zeros": np.round(NORMAL / 2) * (SPREAD > 1e-20),
    "zeros": np.zeros((150, 3)),
}


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "_FEWEST_FEATURES", 0)
    monkeypatch.setattr(tiles, "_SINGLE_SIDE", 16)
    monkeypatch.setattr(tiles, "tile_side", lambda _: 16)


def double_scores(covariance, features, k):
    block = covariance.block(features) * (1 - np.eye(len(features)))
    return np.sort(block**2)[:, 1 - k :].sum(axis=1)


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize("k", [2, 9, 100])
@pytest.mark.parametrize("name", HARD)
def test_single_precision_never_understates_a_row_and_stays_close(name, k):
    gram = Gram(HARD[name])
    for features in (np.arange(150), np.arange(1, 150, 2)):
        assert isinstance(tiles.tiles_of(gram, features), tiles.SingleTiles) == (name != "zeros")
        true, found = double_scores(gram, features, k), screen(gram, features, k, bool).squares
        assert (found >= true).all()
        norms = np.sqrt(gram.diagonal[features])
        allowed = np.sqrt(k) * norms.max() * (4e-5 * norms + 1e-10 * norms.max())
        assert (np.sqrt(found) - np.sqrt(true) <= allowed).all()


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize(
    "name", ["plain", "rows of every size", "entries that all round down", "one giant row"]
)
def test_the_bound_holds_against_enumeration(name):
    gram = Gram(HARD[name][np.r_[0, 138:150]])
    best, scores = optimum(gram.dense(), 4), screen(gram, np.arange(13), 4, bool)
    assert scores.bound() >= best * (1 - 1e-14)
    assert scores.survivors(best * (1 - 1e-12)).any()


@pytest.mark.usefixtures("small_tiles")
def test_a_nan_gives_no_scores():
    factor = NORMAL.copy()
    factor[70, 3] = np.nan
    assert screen(Gram(factor), np.arange(150), 4, bool) is None


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_threads_give_the_same_scores_and_can_be_stopped(form):
    gram, features = Gram(form(NORMAL)), np.arange(150)
    alone = screen(gram, features, 6, bool).squares
    assert alone == pytest.approx(double_scores(gram, features, 6), rel=1e-4)
    assert (screen(gram, features, 6, bool, threads=4).squares == alone).all()
    for threads in (1, 4):
        assert screen(gram, features, 6, lambda: True, threads) is None


def test_overlapping_sweeps_give_blas_its_threads_back():
    with threadpool_limits(2, user_api="blas"):
        before, first, second = threadpool_info(), serial_blas(), serial_blas()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert all(pool["num_threads"] == 1 for pool in threadpool_info() if pool["user_api"] == "blas")
        assert threadpool_info() == before


@pytest.mark.parametrize("scale", [True, False])
def test_the_certificate_of_wide_samples_verifies(scale):
    samples, planted = sm.datasets.planted(60, 2600, 5, 0.9)
    samples *= np.where(np.isin(np.arange(2600), planted), 1, np.logspace(-30, 0, 2600))
    problem = sm.Problem.from_data(samples, 5, scale=scale)
    result = sm.solve(problem, certificate=True, gap=1e-9)
    assert (result.status, result.support.tolist()) == ("optimal", planted.tolist())
    assert sm.verify(problem, result.certificate) == result.upper_bound


def test_a_cluster_gives_the_same_scores_even_if_it_loses_the_samples(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(tiles, "tile_side", lambda _: 100)
    shared, share = [], remote._share
    monkeypatch.setattr(remote, "_share", lambda *given: shared.append(share(*given)) or shared[-1])
    samples, planted = sm.datasets.planted(60, 2650, 5, 0.9)
    problem, features = sm.Problem.from_data(samples, 5), np.arange(2650)
    options = {"n_workers": 2, "processes": False, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster:
        client = cluster.get_client()
        result = sm.solve(problem, cluster=client)
        assert (result.status, result.support.tolist(), len(shared)) == ("optimal", planted.tolist(), 1)
        assert sm.solve(sm.Problem.from_data(samples, 5, r=2), cluster=client, gap=10).status == "optimal"
        assert len(shared) == 2

        for form in (np.asarray, scipy.sparse.csr_array):
            shared.clear()

            def lose_once():
                if len(shared) == 1 and shared[0].status == "finished":
                    client.cancel(shared[0])

            gram = Gram(form(samples.T[:, :10].copy()))
            spread = screen(gram, features, 5, lose_once, cluster=client)
            assert len(shared) == 2
            assert (spread.squares == screen(gram, features, 5, bool).squares).all()
        shared.clear()
        assert screen(gram, features, 5, lambda: bool(shared), cluster=client) is None
        client.close()
