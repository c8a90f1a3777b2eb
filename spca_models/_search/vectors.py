"""Compiled work on short vectors, where a call to BLAS would cost more than the arithmetic."""

import numpy as np

from spca_models._base.compiled import compiled
from spca_models._base.types import Array, Indices


@compiled(inline=True)
def dot(left: Array, right: Array) -> float:
    """The inner product, over the length of `left`."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@compiled()
def normalise(vector: Array) -> float:
    """Scale a vector to length 1, unless it is zero. Return the length that it had."""
    length: float = np.sqrt(dot(vector, vector))
    if length > 0:
        scale = 1 / length
        for i in range(len(vector)):
            vector[i] *= scale
    return length


@compiled()
def multiply(matrix: Array, support: Indices, x: Array, product: Array) -> None:
    """Set `product` to the symmetric matrix times the vector that is x on the support."""
    product[:] = 0.0
    for slot in range(len(support)):
        for j in range(len(product)):
            product[j] += x[slot] * matrix[support[slot], j]
