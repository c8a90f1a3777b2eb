"""The compiled depth-first search for a support whose r largest eigenvalues add up to more than a threshold."""

import numpy as np

from spca_models._common.arrows import borders, leading_sum, spectrum
from spca_models._common.node_bounds import (
    Frame,
    best_sum,
    copies_bound,
    discs_bound,
    moments_bound,
    row_scores,
    spectrum_bound,
    strong_features,
    whole_rows,
)
from spca_models._compiled import compiled
from spca_models._search.rules import Rules, admissible, places_left
from spca_models._search.tops import Places
from spca_models._types import Array, Indices

# The spectrum bound takes an eigendecomposition. It is tried on blocks up to this size, while it has credit:
# it earns credit by being the least bound, and a little at every node so that it is never given up for good.
_LARGEST_SPECTRUM = 200
_CREDIT_PER_WIN, _CREDIT_PER_NODE, _MOST_CREDIT = 2.0, 0.02, 30.0


@compiled()
def _extended(head: Indices, source: Indices, positions: Indices) -> Indices:
    joined = np.empty(len(head) + len(positions), np.int64)
    for slot in range(len(joined)):
        joined[slot] = head[slot] if slot < len(head) else source[positions[slot - len(head)]]
    return joined


@compiled()
def _apply(
    bound: tuple[float, Array], live: Array, places: int, threshold: float, least: tuple[float, Array]
) -> tuple[float, Array]:
    """Strike out the features that a bound rules out. Return its total and gains, unless `least` is less."""
    base, gains = bound
    total = base + best_sum(gains, live, places)
    needed = threshold - base - best_sum(gains, live, places - 1) if total > threshold else np.inf
    for j in range(len(live)):
        if gains[j] <= needed:
            live[j] = 0.0
    return (total, gains) if total < least[0] else least


@compiled()
def _examine(
    matrix: Array, frame: Frame, included: Indices, free: Indices, threshold: float, credit: Array
) -> tuple[Array, Array, int]:
    """Which free features survive the bounds, cheapest bound first; the least one's gains; and the work done."""
    live, places, size = np.ones(len(free)), frame.places, len(free)
    least = _apply(copies_bound(frame), live, places, threshold, (np.inf, live))
    work = 30 * size * (1 + len(included))
    if least[0] <= threshold or places == 1:
        return live, least[1], work
    radii, squares = row_scores(matrix, free, live, places)
    rows = whole_rows(frame, squares)
    if len(included) >= frame.r:
        least = _apply(discs_bound(frame, radii), live, places, threshold, least)
    else:
        least = (np.inf, live)
    if least[0] > threshold:
        least = _apply(moments_bound(frame, rows, live, threshold), live, places, threshold, least)
    credit[0] = min(credit[0] + _CREDIT_PER_NODE, _MOST_CREDIT)
    if least[0] > threshold and credit[0] >= 1:
        strong = strong_features(frame, rows, live, threshold)
        if len(strong) + len(included) <= _LARGEST_SPECTRUM:
            core, before = _extended(included, free, strong), least[0]
            least = _apply(
                spectrum_bound(matrix, frame, core, strong, rows, live), live, places, threshold, least
            )
            credit[0] += _CREDIT_PER_WIN * (least[0] < before) - 1
            work += 30 * len(core) ** 2
    return live, least[1], 2 * work + 2 * size * size


@compiled("(f8[:, ::1], i8, i8, f8, f8, f8[:, ::1], f8[::1], i8[::1], i8[::1], i8, i8[::1])")
def descend(
    matrix: Array,
    k: int,
    r: int,
    floor: float,
    threshold: float,
    weights: Array,
    capacity: Array,
    included: Indices,
    free: Indices,
    work: int,
    halt: Indices,
) -> tuple[list[tuple[Indices, Indices]], Indices, int]:
    """Search below one node until it is closed, a witness turns up, or the work is spent.

    Args:
        floor: No support has an eigenvalue below it.
        weights, capacity: The packing rows.
        work: The work allowed, very roughly in matrix entries.
        halt: Another thread sets its one entry to end the search early.

    Returns:
        The nodes that are still open, with the witness's own last; the witness, or an empty array; and the
        number of nodes visited.
    """
    rules = Rules(Places(len(matrix), k, 0), weights, capacity, False)
    stack, nothing, nodes = [(included, free)], included[:0], 0
    credit = np.ones(1) * 3
    while len(stack) and work > 0 and not halt[0]:
        included, free = stack.pop()
        nodes, work = nodes + 1, work - 500 - 30 * len(included) ** 2
        values, vectors = spectrum(matrix, included)
        if len(included) >= r and leading_sum(values, r) > threshold:
            stack.append((included, free))
            return stack, included, nodes
        free, first, second, room = admissible(rules, included, free)
        places = places_left(rules, free, first, second, room).first
        if places < max(r - len(included), 1):
            continue
        pulls, variances = borders(matrix, included, vectors, free)
        frame = Frame(values, pulls, variances, places, r, floor)
        live, gains, spent = _examine(matrix, frame, included, free, threshold, credit)
        work -= spent
        kept = np.flatnonzero(live)
        if len(kept) == 0:
            continue
        pivot = 0
        for slot in range(len(kept)):
            pivot = slot if gains[kept[slot]] > gains[kept[pivot]] else pivot
        kept[0], kept[pivot] = kept[pivot], kept[0]
        rest = _extended(nothing, free, kept[1:])
        stack.append((included, rest))
        stack.append((_extended(included, free, kept[:1]), rest))
    return stack, nothing, nodes
