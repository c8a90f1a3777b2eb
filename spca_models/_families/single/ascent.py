"""Compiled steps towards a block's leading eigenvector, for heuristics that have a good guess at it."""

import numpy as np

from spca_models._base.compiled import compiled
from spca_models._base.types import Array
from spca_models._search.vectors import dot, normalise

_MOST_STEPS = 30


@compiled(inline=True)
def _plane(first: float, coupling: float, second: float) -> tuple[float, float, float]:
    """The leading eigenvalue of [[first, coupling], [coupling, second]], and the entries of its unit vector."""
    angle = np.arctan2(2 * coupling, first - second) / 2
    return (first + second) / 2 + np.hypot((first - second) / 2, coupling), np.cos(angle), np.sin(angle)


@compiled()
def ascend(block: Array, x: Array, settled: float, scratch: Array) -> float:
    """Move x towards the block's leading eigenvector by steepest ascent, and return its value.

    It ends once a step gains less than the share `settled` of that value. Unlike power steps, it needs no shift for
    an indefinite block. `scratch` has three rows at least as long as x.
    """
    size, image, residual, turned = len(x), scratch[0], scratch[1], scratch[2]
    normalise(x)
    for a in range(size):
        image[a] = dot(x, block[a])
    value = dot(x, image)
    for _ in range(_MOST_STEPS):
        for a in range(size):
            residual[a] = image[a] - value * x[a]
        square = dot(residual[:size], residual)
        if not square > (settled * value) ** 2:
            break
        for a in range(size):
            turned[a] = dot(residual[:size], block[a])
        previous, length = value, np.sqrt(square)
        value, keep, add = _plane(value, length, dot(residual[:size], turned) / square)
        for a in range(size):
            x[a] = keep * x[a] + add / length * residual[a]
            image[a] = keep * image[a] + add / length * turned[a]
        if value - previous < settled * abs(value):
            break
    return value
