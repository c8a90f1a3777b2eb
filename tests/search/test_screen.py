"""The screen's bound and its survivors, against enumeration."""

from itertools import combinations

import numpy as np
import pytest

import spca_models as sm
from spca_models._search.screen import screen
from tests.oracles import random_matrix


@pytest.mark.parametrize("seed", range(32))
def test_every_feature_with_weight_above_a_threshold_survives(seed):
    k = 1 + seed % 5
    covariance = sm.Problem(random_matrix(seed, 9), k).covariance
    scores = screen(covariance, np.arange(9), k, bool)
    supports = np.array(list(combinations(range(9), k)))
    values, vectors = np.linalg.eigh(covariance.blocks(supports))
    for support, value, vector in zip(supports, values[:, -1], vectors[:, :, -1], strict=True):
        assert scores.survivors(value - 1e-13)[support[np.abs(vector) > 1e-6]].all()
    assert values.max() <= scores.bound() + 1e-13
    assert not scores.survivors(scores.bound() + 1e-3).any()


@pytest.mark.parametrize("threshold", [np.nan, -np.inf])
def test_a_threshold_that_is_no_number_rules_nothing_out(threshold):
    covariance = sm.Problem(random_matrix(0, 9), 3).covariance
    assert screen(covariance, np.arange(9), 3, bool).survivors(threshold).all()
