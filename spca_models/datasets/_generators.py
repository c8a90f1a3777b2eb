"""Seeded generators of synthetic instances. Supports are sorted indices, counted from zero."""

from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from spca_models._errors import InputError
from spca_models._memory import check_memory

Matrix = NDArray[np.float64]
Support = NDArray[np.intp]


def artificial(k: int, *, p: int = 500, n: int = 3000, keep: int | None = None, seed: int = 0) -> Matrix:
    """The p × p matrix Artificial-k; with `keep=100`, the primed instance Artificial-k′.

    It is XᵀX/n for n draws from N(0, (55uuᵀ + 52vvᵀ) ⊕ 50Iₖ ⊕ I), where u = (1, 1, …)/√k and
    v = (1, −1, …)/√k, which are orthogonal when k is even. `keep` retains that many features, those of
    largest variance, in their order. Dey, Molinaro and Wang, "Solving sparse principal component analysis
    with global support", sections 5.2.1 and 5.5.
    """
    _check_count("k", k, least=1)
    _check_count("p", p, least=2 * k)
    _check_count("n", n, least=1)
    if keep is not None:
        _check_count("keep", keep, least=1, most=p)
    check_memory(8 * p * (n + p), f"An instance of {n:,} samples and {p:,} features")
    generator = _generator(seed)
    draws = generator.standard_normal((n, p))
    spikes = np.array([np.sqrt(55) * np.ones(k), np.sqrt(52) * (-1.0) ** np.arange(k)]) / np.sqrt(k)
    draws[:, :k] = generator.standard_normal((n, 2)) @ spikes
    draws[:, k : 2 * k] *= np.sqrt(50)
    if keep is not None:
        draws = draws[:, np.sort(np.argsort(-np.square(draws).sum(axis=0))[:keep])]
    return draws.T @ draws / n


def spiked(p: int = 150, *, signal: float = 2.0, seed: int = 0) -> tuple[Matrix, Support]:
    """A p × p spiked covariance matrix UᵀU/p + signal · vvᵀ/‖v‖², and the support of v.

    U is p × p and uniform on [0, 1]. With m = ⌊p/3⌋, v is m ones, then 1, 1/2, …, 1/m, then zeros.
    Bertsimas, Cory-Wright and Pauphilet, "Solving large-scale sparse PCA to certifiable (near) optimality",
    section 4.4, whose divisor n is taken as the number of rows of U.
    """
    _check_count("p", p, least=3)
    _check_number("signal", signal, least=0)
    check_memory(3 * 8 * p * p, f"A matrix of {p:,} features")
    third = p // 3
    spike = np.concatenate([np.ones(third), 1 / np.arange(1, third + 1), np.zeros(p - 2 * third)])
    noise = _generator(seed).uniform(size=(p, p))
    return noise.T @ noise / p + signal * np.outer(spike, spike) / (spike @ spike), np.flatnonzero(spike)


def planted(n: int, p: int, k: int, correlation: float = 0.5, seed: int = 0) -> tuple[Matrix, Support]:
    """n × p standard normal samples in which k random features share one correlation, and those features.

    The rest are independent, so the population's best k-sparse variance is 1 + (k − 1) · correlation.
    """
    _check_count("n", n, least=2)
    _check_count("p", p, least=1)
    _check_count("k", k, least=1, most=p)
    _check_number("correlation", correlation, least=0, most=1)
    check_memory(8 * n * p, f"A table of {n:,} samples and {p:,} features")
    generator = _generator(seed)
    support = np.sort(generator.choice(p, size=k, replace=False))
    values = generator.standard_normal((n, p))
    factor = generator.standard_normal((n, 1))
    values[:, support] = np.sqrt(correlation) * factor + np.sqrt(1 - correlation) * values[:, support]
    return values, support


def sdr_model(number: int, n: int, p: int, seed: int = 0) -> tuple[Matrix, NDArray[np.float64], Support]:
    """n × p predictors, the response and the active predictors of a dimension-reduction model.

    x is normal with covariance 0.5^|i − j|, ε is standard normal, and s = x₁ + x₂ + x₃:

    1. y = s + 0.5ε
    2. y = s + 2ε
    3. y = 1 + exp(s/√3) + ε
    4. y = sign(s + x₄) · log|xₚ₋₃ + xₚ₋₂ + xₚ₋₁ + 5| + 0.1ε

    Yan and Chen, "Certifiably optimal sparse sufficient dimension reduction", section 3.1, where a bracket
    is missing from model 3.
    """
    _check_count("number", number, least=1, most=4)
    _check_count("n", n, least=2)
    _check_count("p", p, least=8 if number == 4 else 3)
    check_memory(8 * n * p, f"A table of {n:,} samples and {p:,} features")
    generator = _generator(seed)
    x = generator.standard_normal((n, p))
    for column in range(1, p):
        x[:, column] = 0.5 * x[:, column - 1] + np.sqrt(0.75) * x[:, column]
    noise = generator.standard_normal(n)
    total = x[:, :3].sum(axis=1)
    if number == 4:
        last = np.arange(p - 4, p - 1)
        y = np.sign(total + x[:, 3]) * np.log(abs(x[:, last].sum(axis=1) + 5)) + 0.1 * noise
        return x, y, np.concatenate([np.arange(4), last])
    responses = {1: total + 0.5 * noise, 2: total + 2 * noise, 3: 1 + np.exp(total / np.sqrt(3)) + noise}
    return x, responses[number], np.arange(3)


def _generator(seed: int) -> np.random.Generator:
    _check_count("seed", seed, least=0)
    return np.random.default_rng(seed)


def _check_count(name: str, value: object, least: int, most: float = np.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number, {_range(least, most)}, not {value!r}.")


def _check_number(name: str, value: object, least: float, most: float = np.inf) -> None:
    if not isinstance(value, Real) or not (np.isfinite(float(value)) and least <= float(value) <= most):
        raise InputError(f"{name} must be a finite number, {_range(least, most)}, not {value!r}.")


def _range(least: float, most: float) -> str:
    return f"at least {least}" if most == np.inf else f"from {least} to {most}"
