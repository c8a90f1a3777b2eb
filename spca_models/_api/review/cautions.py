"""The ways in which a correct answer can mislead, each as a sentence that names the cause and the remedy."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from spca_models._base.checks import warn
from spca_models._base.text import shortened
from spca_models._base.types import Array
from spca_models._core.profile import LIKE_MATRIX, Profile
from spca_models._core.quirks import ROWS_NAMED, USUAL_CODES, Code, Quirk, Scarce
from spca_models._core.report import wording
from spca_models._core.result import Result

_NEAR_COPY = 0.99
# Among fewer rows, chance alone makes near-copies.
_FEWEST_ROWS = 8
# The most often that a Gaussian component is said to rest on a few rows.
_FALSE_ALARMS = 0.005
_MOST_LINES = 20


def cautions(result: Result, block: Array, unit: float, profile: Profile | None) -> list[str]:
    """The warnings about an answer. `block` times `unit` is the chosen features' covariance, after any scaling.

    A cause hides its effects: a code makes rows extreme, and extreme rows make features near-copies.
    """
    if profile is None:
        return list(_near_copies(result, block))
    if profile.like_matrix:
        return [LIKE_MATRIX]
    values = profile.values(result.support)
    found = {j: profile.quirk(j, row) for j, row in zip(result.support.tolist(), values, strict=True)}
    chosen = {j: quirk for j, quirk in found.items() if quirk}
    usual = {j: q for j, q in profile.quirks.items() if isinstance(q, Code) and q.value in USUAL_CODES}
    sentences = [*_codes(result, usual | chosen, profile), *_scarce(result, chosen, profile.count)]
    explained = np.isin(result.support, list(chosen))
    for column, name in zip(result.loadings[result.support].T, wording.component_names(result), strict=True):
        if not column[explained].any() and (few := _few_rows(result, column, block, unit, values, profile)):
            sentences.append(few.replace("{component}", name, 1))
            explained |= column != 0
    if profile.count >= _FEWEST_ROWS:
        sentences += _near_copies(result, block * np.outer(~explained, ~explained))
    return [*dropped_rows(profile.count, profile.before_dropping), *sentences]


def announced(result: Result) -> Result:
    """The result, once its warnings are issued. That the samples look like a matrix was said when they came in."""
    for sentence in result.warnings:
        if sentence != LIKE_MATRIX:
            warn(sentence)
    return result


def dropped_rows(count: int, before: int | None) -> list[str]:
    """The warning that under half of the rows are left, if that is so."""
    if before is None or 2 * count >= before:
        return []
    return [
        f"Only {count:,} of {before:,} rows are left once those with missing values are dropped, and they may "
        "not be typical. Leave out the emptiest columns with --exclude."
    ]


def indefinite(least: float) -> str:
    """The warning for a matrix whose least eigenvalue is at most this."""
    return (
        f"The matrix is indefinite (an eigenvalue is {least:.3g} or lower), so no table of samples has it as its "
        "covariance, and components can seem to explain over 100% of the variance. Pairwise or rounded "
        "correlations do this, as does a mistyped entry. The bound holds for the matrix as it stands."
    )


def _codes(result: Result, quirks: dict[int, Quirk], profile: Profile) -> Iterator[str]:
    by_value: dict[float, dict[int, Code]] = defaultdict(dict)
    for feature, quirk in sorted(quirks.items()):
        if isinstance(quirk, Code):
            by_value[quirk.value][feature] = quirk
    for value, codes in list(by_value.items())[:ROWS_NAMED]:
        most = max(codes.values(), key=lambda code: code.times)
        yield (
            f"The value {_spelled(value)} lies far from the other values of {_features(result, list(codes))}, and "
            f"makes most of the variance there. It is in {_rows(most.rows, most.times, profile)}. {_as_code(value)}"
        )


def _spelled(value: float) -> str:
    """The shortest text by which --na-values finds a value, which may have been stored in single precision."""
    single = np.float32(value)
    is_single = float(single) == value and (value % 1 or abs(value) > 2**64)
    return (str(single) if is_single else repr(float(value))).removesuffix(".0")


def _as_code(value: float) -> str:
    return f"If it is a code for a missing value, say so with --na-values={_spelled(value)} (na_values in read_table)."


def _scarce(result: Result, quirks: dict[int, Quirk], count: int) -> Iterator[str]:
    for missing, otherwise in ((True, "missing"), (False, "constant")):
        rows = {j: q.rows for j, q in quirks.items() if isinstance(q, Scarce) and q.missing == missing}
        if rows:
            subject, them = ("Each rests", "them") if len(rows) > 1 else ("It rests", "it")
            yield (
                f"The answer uses {_features(result, list(rows))}. {subject} on at most {max(rows.values()):,} of "
                f"{count:,} rows, and is {otherwise} in the others, so its correlations mean little. Leave {them} "
                "out with --exclude, or with forbidden in Constraints."
            )


def _few_rows(
    result: Result, loadings: Array, block: Array, unit: float, values: Array, profile: Profile
) -> str | None:
    """The warning that a few rows carry over half of one component's variance, with a place for its name."""
    support, count = result.support, profile.count
    if not (variance := float(loadings @ block @ loadings)) > 0 or count < _FEWEST_ROWS:
        return None
    standard = np.nan_to_num((values - profile.means[support, None]) / profile.scales[support, None])
    shares = (loadings @ standard / np.sqrt(unit)) ** 2 / (variance * profile.divisor)
    if profile.weights is not None:
        shares *= profile.weights
    order = np.argsort(-shares, kind="stable")[: min(count // 5, max(5, count // 50))]
    totals = np.minimum(shares[order].cumsum(), 1 - 1e-12)
    chances = [_log_chance(m, count, total) if total > 0.5 else 0.0 for m, total in enumerate(totals, 1)]
    if min(chances) > math.log(_FALSE_ALARMS):
        return None
    few = np.sort(order[: np.argmin(chances) + 1])
    sentence = (
        f"{totals[len(few) - 1]:.0%} of the variance of {{component}} comes from "
        f"{_rows(profile.rows[few].tolist(), len(few), profile)}."
    )
    # A value counts as shared only where it is what makes a row extreme.
    used = np.ix_(loadings != 0, few)
    sizes = np.abs(standard[used] * loadings[loadings != 0, None])
    levels, counts = np.unique(values[used][sizes >= sizes.max(axis=0) / 2], return_counts=True)
    if counts.max() > 1 and 2 * counts.max() > counts.sum():
        shared = float(levels[counts.argmax()])
        return f"{sentence} The value {_spelled(shared)} recurs there. {_as_code(shared)}"
    flag = ""
    if profile.lines is not None and len(few) <= _MOST_LINES:
        flag = f": add --skip-rows {','.join(map(str, profile.lines[profile.rows[few]]))}"
    return f"{sentence} Look for totals, errors or outliers there, and compare the answer without them{flag or '.'}"


def _log_chance(few: int, count: int, share: float) -> float:
    """A bound on the log of the chance that some `few` of `count` Gaussian rows carry this share of a component.

    Whatever loadings the covariance matrix leads to, the centred scores point in a uniformly random direction. So
    given rows have a share below a beta variable. This is Chernoff's bound on its tail, times the choices of rows.
    """
    mean = few / (count - 1)
    divergence = mean * math.log(mean / share) + (1 - mean) * math.log((1 - mean) / (1 - share))
    choices = math.lgamma(count + 1) - math.lgamma(few + 1) - math.lgamma(count - few + 1)
    return choices - (count - 1) / 2 * divergence


def _near_copies(result: Result, block: Array) -> Iterator[str]:
    deviations = np.sqrt(np.where(block.diagonal() > 0, block.diagonal(), np.inf))
    correlations = block / (deviations * deviations[:, None])
    correlations.flat[:: len(block) + 1] = 0
    sizes = np.abs(correlations)
    # Beyond 1 the matrix is indefinite, which has a warning of its own.
    near = (sizes >= _NEAR_COPY) & (sizes <= 1 + 1e-6)
    if pairs := (np.count_nonzero(near) + 1) // 2:
        first, second = sorted(divmod(int(np.where(near, sizes, 0).argmax()), len(block)))
        more = f", as are {pairs - 1:,} more of the chosen pairs" if pairs > 2 else ""
        more = ", as is one more chosen pair" if pairs == 2 else more
        yield (
            f"{_features(result, result.support[[first, second]].tolist())} are near-copies (correlation "
            f"{correlations[first, second]:.4f}){more}, so one measurement counts twice. To keep such features "
            f"apart, use --max-correlation {_NEAR_COPY - 0.01:g} (max_correlation in Constraints)."
        )


def _features(result: Result, features: Sequence[int]) -> str:
    names = [repr(shortened(result.names[j], 60)) if result.names else f"x{j}" for j in features[:ROWS_NAMED]]
    return _joined(names, len(features))


def _rows(rows: Sequence[int], total: int, profile: Profile) -> str:
    """Such as "2 of 24 rows (2001 and 2004)"."""
    if profile.lines is not None and not profile.labels:
        lines = _joined([str(profile.lines[row]) for row in rows[:ROWS_NAMED]], total)
        return f"{total:,} of {profile.count:,} rows (at {lines} in the file)"
    names = [shortened(profile.labels.get(row, str(row)), 60) for row in rows[:ROWS_NAMED]]
    where = _joined([name if name.isdigit() else repr(name) for name in names], total)
    return f"{total:,} of {profile.count:,} rows ({where}{'' if profile.labels else ', counting from 0'})"


def _joined(names: list[str], total: int) -> str:
    *first, last = names + ([f"{total - len(names):,} more"] if total > len(names) else [])
    return f"{', '.join(first)} and {last}" if first else last
