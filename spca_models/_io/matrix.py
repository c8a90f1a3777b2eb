"""Telling a covariance or correlation matrix from samples, and completing a triangle."""

from dataclasses import dataclass

import numpy as np

from spca_models._base.errors import InputError
from spca_models._base.memory import check_memory
from spca_models._base.types import Array, Indices, Mask
from spca_models._core.symmetric import SYMMETRY_NOISE, SYMMETRY_TOLERANCE
from spca_models._io.grid import CellFrame
from spca_models._io.roles import ColumnRoles
from spca_models._io.wording import dimensions

_BYTES_PER_ENTRY = 72
_MOST_EXTRA_LINES = 3
_LOOSE_TOLERANCE = 0.1
_SYMMETRIC = "the table is square and symmetric"
_ODD_DIAGONAL = (
    "The diagonal is not all ones, so the entries are taken for covariances. If they are correlations, with "
    "reliabilities or deviations on the diagonal, write 1 there."
)
_AS_SAMPLES = "If the rows are samples, use --input samples."


@dataclass(frozen=True, eq=False)
class Matrix:
    """A symmetric matrix, the frame's rows that it came from, and why it was taken for one."""

    values: Array
    rows: Indices
    reason: str


@np.errstate(over="ignore", invalid="ignore")  # An excluded column may hold infinities.
def find_matrix(frame: CellFrame, roles: ColumnRoles, required: bool, notes: list[str]) -> Matrix | None:
    """The matrix of the selected features, or None for samples. A table that is almost one is an error."""
    columns = _square_columns(frame, roles)
    if columns is None:
        _check_not_partial(frame, roles.features, required)
        return None
    rows, labelled = _matching_rows(frame, columns, notes)
    whole = _block(frame.cells.numbers, rows, columns)
    position = {column: place for place, column in enumerate(columns.tolist())}
    chosen = np.array([position[column] for column in roles.features.tolist()])
    if np.array_equal(whole, whole.T):
        return Matrix(_block(whole, chosen, chosen), rows[chosen], _SYMMETRIC)
    size = f"{len(whole):,} × {len(whole):,}"
    check_memory(_BYTES_PER_ENTRY * whole.size, f"Checking the symmetry of a {size} table", _AS_SAMPLES)
    evident = required or labelled or _has_unit_diagonal(whole)
    if (completed := _from_triangle(whole, evident)) is not None:
        whole, reason = completed, "only one triangle is filled, and it was mirrored"
        if abs(np.triu(whole, 1)).max() <= 1 and not np.allclose(whole.diagonal(), 1, atol=0.005):
            notes.append(_ODD_DIAGONAL)
    elif evident or _looks_symmetric(whole):
        reason = _SYMMETRIC
    else:
        notes.append("The table is square but far from symmetric, so it is not a covariance matrix.")
        return None
    values = _block(whole, chosen, chosen)
    surely_matrix = required or (labelled and not (abs(whole) > 1).any())
    _check_matrix(frame, values, rows[chosen], roles.features, "" if surely_matrix else _AS_SAMPLES)
    return Matrix(values / 2 + values.T / 2, rows[chosen], reason)


def _block(values: Array, rows: Indices, columns: Indices) -> Array:
    """The given rows and columns, without a copy if they are all of them."""
    whole = all(map(np.array_equal, (rows, columns), map(np.arange, values.shape)))
    return values if whole else values[np.ix_(rows, columns)]


def _square_columns(frame: CellFrame, roles: ColumnRoles) -> Indices | None:
    """As many columns as there are rows: all the numeric ones, or else those selected."""
    for columns in (roles.numeric, np.sort(roles.features)):
        if len(columns) == frame.cells.height and np.isin(roles.features, columns).all():
            return columns
    return None


def _shared_labels(frame: CellFrame, columns: Indices) -> bool:
    """Whether most rows are named like columns. Mere numbering of both says nothing."""
    if not frame.names or not frame.labels or frame.labels[0] in ("0", "1"):
        return False
    shared = set(frame.labels) & {frame.names[column] for column in columns}
    return len(shared) > max(1, frame.cells.height / 2)


def _matching_rows(frame: CellFrame, columns: Indices, notes: list[str]) -> tuple[Indices, bool]:
    """The row of each column, and whether the rows are named like the columns."""
    rows = np.arange(len(columns))
    if not _shared_labels(frame, columns):
        return rows, False
    row_of = {label: row for row, label in enumerate(frame.labels or ())}
    order = np.array([row_of.get(frame.name(column), -1) for column in columns])
    if np.array_equal(order, rows) or not np.array_equal(np.sort(order), rows):
        return rows, True
    notes.append("The rows were put in the order of the columns, by name.")
    return order, True


def _has_unit_diagonal(values: Array) -> bool:
    return (
        len(values) > 2
        and np.allclose(np.diag(values), 1)
        and not (abs(values) > 1 + SYMMETRY_TOLERANCE).any()
    )


def _scales(values: Array) -> Array:
    """√(aᵢᵢaⱼⱼ), the largest that each entry of a covariance matrix can be."""
    roots = np.sqrt(abs(np.diag(values)))
    return np.outer(roots, roots)


def _could_be_covariance(values: Array) -> bool:
    return not (abs(values) > _scales(values) * (1 + _LOOSE_TOLERANCE)).any()


def _differences(values: Array) -> Array:
    """Each entry's distance from its mirror image, relative to their scale; NaN where either is missing."""
    scales = np.fmax(_scales(values), np.fmax(abs(values), abs(values.T)))
    scales += SYMMETRY_NOISE / SYMMETRY_TOLERANCE * np.nan_to_num(scales).max()
    return np.asarray(abs(values - values.T) / np.where(scales > 0, scales, 1))


def _looks_symmetric(values: Array) -> bool:
    """Whether most pairs agree, or all nearly do. Pairs of zeros, and of ones, agree in many samples too."""
    compared = np.triu((values != 0) | (values.T != 0), 1) & ~np.isnan(values + values.T)
    upper, lower, differences = values[compared], values.T[compared], _differences(values)[compared]
    if (differences <= SYMMETRY_TOLERANCE).all():
        return True
    if (differences <= SYMMETRY_TOLERANCE).mean() > (0.5 if len(np.unique(upper)) > 2 else 0.9):
        return True
    # Measured against the entries' spread, since samples with a large mean are all close to each other.
    return bool(np.linalg.norm(upper - lower) <= _LOOSE_TOLERANCE * np.sqrt(len(upper)) * np.std(upper))


def _from_triangle(values: Array, evident: bool) -> Array | None:
    """The symmetric matrix of which one triangle is given, the other being empty or zero."""
    size = len(values)
    above = np.triu(np.ones((size, size), dtype=bool), 1)
    if size > 2 and np.array_equal(np.isnan(values), above.T[:, ::-1]):
        # An upper triangle whose rows all start at the left margin.
        values = np.array([np.roll(row, shift) for shift, row in enumerate(values)])
    for lower in (values, values.T):
        unused, given = lower[above], np.nan_to_num(lower.T[above])
        if size > 1 and np.isnan(unused).all() and not np.isnan(lower.T[above]).all():
            return np.where(above, lower.T, lower)
        if not np.nan_to_num(unused).any() and given.any():
            mirrored = np.where(above, lower.T, lower)
            if evident or (size > 2 and _could_be_covariance(mirrored)):
                return mirrored
    return None


def _check_matrix(frame: CellFrame, values: Array, rows: Indices, columns: Indices, advice: str) -> None:
    if (gaps := _unexplained_gaps(values)).any():
        in_file_order = np.zeros((frame.cells.height, len(columns)), dtype=bool)
        in_file_order[rows] = gaps
        raise InputError(
            f"The matrix lacks a value at {frame.list_cells(in_file_order, columns)}. "
            f"Fill them in; --missing applies only to samples. {advice}".rstrip()
        )
    differences = np.nan_to_num(_differences(values))
    if differences.max() > SYMMETRY_TOLERANCE:
        i, j = np.unravel_index(differences.argmax(), differences.shape)
        raise InputError(
            f"The matrix is not symmetric: {frame.where(rows[i], columns[j])} is {values[i, j]:.10g}, but "
            f"{frame.where(rows[j], columns[i])} is {values[j, i]:.10g}. {advice}".rstrip()
        )


def _unexplained_gaps(values: Array) -> Mask:
    """Missing entries outside the whole rows and columns that constant features leave empty."""
    missing = np.isnan(values)
    constant = np.asarray((missing & missing.T | np.eye(len(values), dtype=bool)).all(axis=0))
    return np.asarray(missing & ~constant & ~constant[:, None])


def _check_not_partial(frame: CellFrame, columns: Indices, required: bool) -> None:
    """Refuse a matrix that has lost or gained a row or column, which would otherwise be read as samples."""
    shape = f"{dimensions((frame.cells.height, len(columns)))} of numbers"
    if required:
        raise InputError(
            f"A matrix must be square, and this has {shape}. See --header, --index and --exclude."
        )
    certain = _crosses_in_ones(frame, columns)
    if (
        certain
        or _shared_labels(frame, columns)
        or _has_symmetric_corner(frame, columns)
        or _has_triangle(frame, columns)
    ):
        advice = "Leave out what is no part of it with --exclude or --skip-rows."
        raise InputError(
            f"This looks like a symmetric matrix, but it has {shape}. {advice}{'' if certain else f' {_AS_SAMPLES}'}"
        )


def _crosses_in_ones(frame: CellFrame, columns: Indices) -> bool:
    """Whether most columns have a row of their name, and meet it in a one, as correlations do."""
    names = {frame.name(column): column for column in columns.tolist() if not frame.name(column).isdecimal()}
    crossings = [
        frame.cells.numbers[row, names[label]]
        for row, label in enumerate(frame.labels or ())
        if label in names
    ]
    return len(crossings) > max(2, len(columns) / 2) and set(crossings) == {1}


def _has_triangle(frame: CellFrame, columns: Indices) -> bool:
    """Whether each row has one value more than the row above, in a table that is nearly square."""
    if frame.cells.height < 4 or abs(frame.cells.height - len(columns)) > _MOST_EXTRA_LINES:
        return False
    return bool((np.diff((~np.isnan(frame.cells.numbers[:, columns])).sum(axis=1)) == 1).all())


def _has_symmetric_corner(frame: CellFrame, columns: Indices) -> bool:
    size = min(frame.cells.height, len(columns), 20)
    if size < 3 or abs(frame.cells.height - len(columns)) > _MOST_EXTRA_LINES:
        return False
    for end in (slice(size), slice(-size, None)):
        for rows in (slice(size), slice(-size, None)):
            corner = frame.cells.numbers[rows][:, columns[end]]
            varied = len(np.unique(corner[np.triu_indices(size, 1)])) >= 3
            if varied and _could_be_covariance(corner) and (_differences(corner) <= SYMMETRY_TOLERANCE).all():
                return True
    return False
