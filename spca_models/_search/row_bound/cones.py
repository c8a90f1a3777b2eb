"""The second half of a step: projecting each row onto its cone, without sorting.

Row i has a diagonal entry d, other entries y and a slot s = z_i / scale. Its cone is ‖y‖² + d² ≤ scale · d · s. The
norm counts the required columns in full, and takes the m-support norm of the others. In turned axes (p, q) for (d, s),
this is ‖y‖² + up · p² ≤ down · q².

The projection maps an entry of size a to clip(a − (1 − w) · level, 0, w · a). One pass over the row sorts its entries
into those three pieces, and the pieces give equations for the weight w and the level. The last step's pair is nearly
right, so one or two passes usually do. No bound relies on their accuracy.
"""

import numpy as np

from spca_models._base.compiled import compiled
from spca_models._base.types import Array, Singles

_PASSES = 40
# The relative change in the pieces' ends at which a row is done.
_TOLERANCE = 2e-3
_LEAST_WEIGHT, _LEAST_LEVEL, _TINY = 1e-4, 1e-12, 1e-30


@compiled(inline=True)
def _pieces(row: Singles, low: float, high: float) -> tuple[float, float, float, float]:
    """The count and the sum of squares of the sizes above `high`; the count and the sum of those down to `low`."""
    zero, one, start, end = np.float32(0), np.float32(1), np.float32(low), np.float32(high)
    above = squares = between = total = zero
    for j in range(len(row)):
        size = abs(row[j])
        large, middle = size > end, (size > start) & (size <= end)
        above += one if large else zero
        squares += size * size if large else zero
        between += one if middle else zero
        total += size if middle else zero
    return float(above), float(squares), float(between), float(total)


@compiled(inline=True)
def _balance(
    pieces: tuple[float, float, float, float], level: float, weight: float, p: float, q: float, down: float
) -> tuple[float, float, float, float]:
    """With the pieces held fixed: the level, the norm, the error in the cone's equation, and Newton's next weight."""
    left, squares, between, total = pieces
    share, turn = between + weight * (left - between), 1 + down * (1 - weight)
    slope = (down + 1) * down * p * p / turn**3
    if between > 0 and share > 0:
        level = total / share
        slope -= left * level * level * (left - between) / share
    norm = np.sqrt(max(squares + left * level * level + (down + 1) * (p / turn) ** 2, _TINY))
    lever = weight * (1 + down) - down
    error = lever * norm - np.sqrt(down) * q
    step = error / max((1 + down) * norm + lever * slope / norm, 0.1 * norm)
    return level, norm, error, min(max(weight - step, _LEAST_WEIGHT), 1.0)


@compiled()
def _solve_row(
    row: Singles, counted: float, m: int, p: float, q: float, down: float, level: float, weight: float
) -> tuple[float, float, float]:
    """The level, the weight and the norm, from a guess at the first two. `counted` is the required columns' squares."""
    lightest, heaviest, lowest, highest = 0.0, 2.0, 0.0, np.inf
    weight, norm, stride = max(weight, _LEAST_WEIGHT), 0.0, 0.1
    for attempt in range(_PASSES):
        above, squares, between, total = _pieces(row, level * (1 - weight), level)
        left, squares = m - above, squares + counted
        if q <= 0 and down * (squares + left * level * level + p * p / (down + 1)) <= q * q:
            return level, 0.0, 0.0
        share = between + weight * (left - between)
        surplus = total / level - share
        settled = abs(surplus) <= _TOLERANCE * max(between, 0.5) or highest - lowest <= 1e-4 * level
        # A row with too few entries rests at the least level, and leaves it once it has more.
        settled |= level <= _LEAST_LEVEL and surplus <= 0
        if settled or (attempt < 2 and between > 3 and abs(surplus) < 0.5 * weight * between):
            pieces = (left, squares, between, total)
            new_level, norm, error, new_weight = _balance(pieces, level, weight, p, q, down)
            if settled and attempt >= 2:
                lightest, heaviest = (lightest, weight) if error > 0 else (weight, heaviest)
            new_level, norm, _, new_weight = _balance(pieces, level, new_weight, p, q, down)
            if not lightest <= new_weight <= heaviest:
                new_weight = (lightest + min(heaviest, 1.0)) / 2
            new_level, norm, _, _ = _balance(pieces, level, new_weight, p, q, down)
            done = settled and abs(new_weight - weight) <= _TOLERANCE
            level, weight, lowest, highest, stride = (
                max(new_level, _LEAST_LEVEL),
                new_weight,
                0.0,
                np.inf,
                0.1,
            )
            if done:
                break
            continue
        lowest, highest = (level, highest) if surplus > 0 else (lowest, level)
        guess = total / share if between > 0 and share > 0 else -1.0
        if not lowest < guess < highest:
            factor, stride = 1 + stride * min(0.1 + 3 * abs(surplus) / (weight * m), 1.0), 3 * stride
            guess = level * factor if surplus > 0 else level / factor
        level = max(guess if lowest < guess < highest else (lowest + highest) / 2, _LEAST_LEVEL)
    return level, weight, norm


@compiled("(f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f8[:, ::1], i8, i8, f8, f8)")
def project_rows(
    work: Singles,
    matrix: Singles,
    rows: Singles,
    prices: Singles,
    margins: Array,
    required: int,
    k: int,
    scale: float,
    relaxation: float,
) -> None:
    """Move the rows towards X by `relaxation`, add their prices, and split the sum into new rows and prices.

    Args:
        work: Holds X, and is left holding the matrix that the next X is the projection of.
        matrix: The objective.
        rows, prices: The part within the cones, and the part within their polar cones.
        margins: For each row: z / scale, the slot, its price, the level and the weight.
        required: How many features, the first ones, are in every support.
        k: The size of a support.
        scale: What z is divided by.
        relaxation: The length of the move.
    """
    root = np.sqrt(1 + scale * scale)
    down, angle = (root - 1) / 2, np.arctan((root - 1) / scale)
    cos, sin, move, zero = np.cos(angle), np.sin(angle), np.float32(relaxation), np.float32(0)
    for i in range(len(work)):
        out, own, point, objective = work[i], rows[i], prices[i], matrix[i]
        for j in range(len(point)):
            point[j] += own[j] + move * (out[j] - own[j])
        diagonal, point[i] = point[i], zero
        slot = margins[2, i] + margins[1, i] + relaxation * (margins[0, i] - margins[1, i])
        p, q = cos * diagonal - sin * slot, sin * diagonal + cos * slot

        m = k - required - (i >= required)
        whole = len(point) if m >= len(point) - required - (i >= required) else required
        counted = zero
        for j in range(whole):
            counted += point[j] * point[j]
        choosing = m > 0 and whole < len(point)
        level, weight, norm = _solve_row(
            point[whole if choosing else len(point) :],
            float(counted),
            m if choosing else 0,
            p,
            q,
            down,
            margins[3, i],
            margins[4, i],
        )
        margins[3, i], margins[4, i] = level, weight

        low, share = np.float32(level * (1 - weight) if choosing else np.inf), np.float32(weight)
        for j in range(len(point)):
            size = abs(point[j])
            kept = share * size if j < whole else min(max(size - low, zero), share * size)
            own[j] = kept if point[j] > 0 else -kept
        p, q = p * weight / (1 + down * (1 - weight)), max(q + np.sqrt(down) * (1 - weight) * norm, 0.0)
        own[i], point[i] = cos * p + sin * q, diagonal
        margins[1, i] = cos * q - sin * p
        margins[2, i] = slot - margins[1, i]
        for j in range(len(point)):
            point[j] -= own[j]
            out[j] = own[j] - point[j] + objective[j]
