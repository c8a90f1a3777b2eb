import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import spca_models as sm
from spca_models import OptimalSparsePCA
from spca_models._core import samples as _samples

FRAME, CLASSES = load_wine(return_X_y=True, as_frame=True)
X = FRAME.to_numpy()
SUPPORTS = ["deflated", "orthogonal", "common", "disjoint"]


@pytest.mark.parametrize(
    "settings",
    [{}, {"n_components": 2, "k": 2, "shrinkage": "ledoit_wolf"}, {"n_components": 2, "supports": "common"}],
)
def test_check_estimator(settings):
    checks = check_estimator(OptimalSparsePCA(**settings), on_skip=None)
    assert sum(check["status"] == "passed" for check in checks) > 40


@pytest.mark.parametrize("supports", SUPPORTS)
def test_it_solves_the_matching_problem(supports):
    problem = {
        "deflated": sm.SequentialProblem.from_data(X, 4, 2),
        "orthogonal": sm.SequentialProblem.from_data(X, 4, 2, orthogonal=True),
        "common": sm.Problem.from_data(X, 4, 2),
        "disjoint": sm.DisjointProblem.from_data(X, 4, 2),
    }[supports]
    model, expected = OptimalSparsePCA(2, 4, supports=supports).fit(X), sm.solve(problem)
    assert model.components_ == pytest.approx(expected.loadings.T)
    assert (
        model.support_.tolist() == expected.support.tolist() == np.flatnonzero(model.get_support()).tolist()
    )
    assert model.objective_ <= model.upper_bound_ <= model.objective_ * (1 + 1e-4)
    scores = model.transform(X)
    assert np.diag(np.linalg.cholesky(np.cov(scores.T))) ** 2 == pytest.approx(model.explained_variance_)
    assert model.score(X) == pytest.approx(model.explained_variance_ratio_.sum())
    assert model.transform(model.inverse_transform(scores)) == pytest.approx(scores)


def test_with_every_feature_it_is_pca():
    model, pca = OptimalSparsePCA(3, 50, scale=False).fit(X), PCA(3).fit(X)
    assert model.components_ == pytest.approx(pca.components_, abs=1e-8)
    assert model.explained_variance_ == pytest.approx(pca.explained_variance_)
    assert model.explained_variance_ratio_ == pytest.approx(pca.explained_variance_ratio_)
    assert model.inverse_transform(model.transform(X)) == pytest.approx(
        pca.inverse_transform(pca.transform(X))
    )


def test_one_k_for_each_component():
    assert np.count_nonzero(OptimalSparsePCA(k=[5, 3, 2]).fit(X).components_, axis=1).tolist() == [5, 3, 2]


def test_names_constraints_and_frames():
    model = OptimalSparsePCA(2, 3, constraints={"forbidden": ["flavanoids"]}).set_output(transform="pandas")
    scores = model.fit_transform(FRAME)
    assert scores.columns.tolist() == ["optimalsparsepca0", "optimalsparsepca1"]
    assert "flavanoids" not in model.result_.features
    assert model.result_.features == FRAME.columns[model.support_].tolist()
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(model)).transform(FRAME), scores)


def test_pipeline_and_grid_search():
    pipeline = make_pipeline(OptimalSparsePCA(2), LogisticRegression())
    search = GridSearchCV(pipeline, {"optimalsparsepca__k": [1, 5]}, cv=3).fit(FRAME, CLASSES)
    assert search.best_score_ > 0.85
    shuffled = np.random.default_rng(0).permutation(X)
    assert GridSearchCV(OptimalSparsePCA(), {"k": [1, 3, 6]}, cv=3).fit(shuffled).best_params_ == {"k": 6}


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize("form", ["dense", "sparse", "wide", "wide sparse"])
def test_every_form_of_the_data_gives_the_shrunk_answer(form, scale, monkeypatch):
    rng = np.random.default_rng(1)
    samples = (rng.normal(size=(20, 30)) + 3 * rng.normal(size=(20, 1))) * (rng.random((20, 30)) < 0.45)
    standard = (samples - samples.mean(axis=0)) / (samples.std(axis=0, ddof=1) if scale else 1)
    intensity, matrix = ledoit_wolf_shrinkage(standard), np.cov(standard.T)
    matrix = (1 - intensity) * matrix + intensity * matrix.diagonal().mean() * np.eye(30)
    expected = sm.solve(sm.SequentialProblem(matrix, 4, 3), gap=1e-8)
    if "wide" in form:
        monkeypatch.setattr(_samples, "DENSE_FEATURES", 0)
    data = sp.csr_matrix(samples) if "sparse" in form else samples
    model = OptimalSparsePCA(3, 4, scale=scale, shrinkage="ledoit_wolf", gap=1e-8).fit(data)
    assert 0 < intensity < 1
    assert model.shrinkage_ == pytest.approx(intensity)
    assert model.explained_variance_ == pytest.approx(expected.explained_variance)
    assert model.transform(data) == pytest.approx(standard @ expected.loadings)
    assert model.score(data) == pytest.approx(model.score(samples))


def test_a_constant_feature_is_harmless():
    with pytest.warns(sm.SpcaWarning, match="Constant"):
        model = OptimalSparsePCA(2, 14).fit(np.column_stack([X, np.full(len(X), 0.1)]))
    assert model.scale_[-1] == 1
    assert model.explained_variance_ == pytest.approx(np.linalg.eigvalsh(np.corrcoef(X.T))[:-3:-1])


@pytest.mark.parametrize("supports", SUPPORTS)
def test_a_time_limit_warns(supports):
    assert 0 < OptimalSparsePCA().time_limit < np.inf
    with pytest.warns(sm.SpcaWarning, match="time limit"):
        model = OptimalSparsePCA(2, 4, supports=supports, time_limit=0).fit(X)
    assert model.gap_ > 1e-4
    assert np.isfinite(model.transform(X)).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"supports": "orthogonl"}, "Did you mean 'orthogonal'"),
        ({"k": [2, 3], "n_components": 3}, "2 entries"),
        ({"k": [2, 3], "supports": "disjoint"}, "one number"),
        ({"k": 2, "n_components": 3, "supports": "common"}, "n_components"),
        ({"k": 0}, "at least 1"),
        ({"k": []}, "empty"),
        ({"n_components": 14}, "n_components"),
        ({"shrinkage": 1.5}, "between 0 and 1"),
        ({"shrinkage": "lw"}, "ledoit_wolf"),
        ({"k": [13, 1], "supports": "orthogonal"}, "Component 2 does not exist"),
        ({"k": 1, "constraints": {"required": [0, 1]}}, "constraints"),
    ],
)
def test_bad_settings_name_the_cause(settings, message):
    with pytest.raises(sm.InputError, match=message):
        OptimalSparsePCA(**settings).fit(X)


def test_bad_columns_are_named():
    with pytest.raises(sm.InputError, match="'grape'"):
        OptimalSparsePCA().fit(FRAME.assign(grape="red"))
    with pytest.raises(sm.InputError, match=r"NaN at row 0, column 2 \('ash'\)"):
        OptimalSparsePCA().fit(FRAME.assign(ash=FRAME["ash"].shift()))
