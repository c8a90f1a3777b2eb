"""The rows that the user asks for. In a transposed table, these were the columns of the file."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spca_models._base.errors import InputError, unknown
from spca_models._base.types import Indices, Mask
from spca_models._io.grid import CellFrame
from spca_models._io.options import ReadOptions, matcher
from spca_models._io.roles import split_names
from spca_models._io.wording import NO_COLUMN_LEFT, count, listing, quote, quote_all

_LINES = re.compile(r"(\d{1,18})(?:(-)(\d{1,18})?)?")
_GENE_ANNOTATION = re.compile(
    r"(gene[ _.]?)?(chr|chrom|chromosome|start|end|stop|strand|length|width|gc|entrez[ _.]?(id)?)",
    re.IGNORECASE,
)


def named_rows(requests: Sequence[str], lines: Indices, labels: Sequence[str]) -> Mask:
    """The rows meant by line numbers, ranges or labels. A number past the last line is taken for a label."""
    chosen = np.zeros(len(lines), dtype=bool)
    for request in split_names(requests, labels):
        if (span := _LINES.fullmatch(request)) and int(span[1]) <= lines[-1]:
            first, last = int(span[1]), int(span[3] or (lines[-1] if span[2] else span[1]))
            if not 1 <= first <= last:
                raise InputError(f"There is no row {request}: rows are counted from 1 to {lines[-1]:,}.")
            chosen |= (lines >= first) & (lines <= last)
        elif (found := np.fromiter(map(matcher(request), labels), dtype=bool)).any():
            chosen |= found
        elif span:
            raise InputError(f"There is no row {request}: the last is {lines[-1]:,}.")
        else:
            raise unknown("row", request, (quote(label)[1:-1] for label in labels if label))
    return chosen


def wanted_rows(lines: Indices, labels: Sequence[str], options: ReadOptions, notes: list[str]) -> Mask:
    """The rows that --keep-rows and --skip-rows leave."""
    wanted = ~named_rows(options.skip_rows, lines, labels)
    if options.keep_rows:
        wanted &= named_rows(options.keep_rows, lines, labels)
    if not wanted.any():
        raise InputError("--keep-rows and --skip-rows leave no row.")
    if len(left := lines[~wanted]):
        notes.append(f"Skipped {count(len(left), 'row')} as asked, at {listing(map(str, left), len(left))}.")
    return wanted


def without_file_columns(
    frame: CellFrame, options: ReadOptions, notes: list[str]
) -> tuple[CellFrame, ReadOptions]:
    """A transposed frame, less the rows that were unwanted columns in the file; and the options still to apply."""
    labels, features = frame.labels or (), set(frame.names or ())
    of_file = set(labels) - features

    def divided(requests: Sequence[str]) -> tuple[set[str], tuple[str, ...]]:
        names = split_names(requests, (*labels, *features))
        own = {name for name in names if name in of_file and not _is_position(name, frame.cells.width)}
        return own, tuple(name for name in names if name not in own)

    (asked, columns), (excluded, exclude) = divided(options.columns), divided(options.exclude)
    unwanted = excluded | (set(labels) - asked if asked else _gene_annotations(labels))
    if not unwanted:
        return frame, replace(options, columns=columns)
    kept = np.array([label not in unwanted for label in labels])
    if not kept.any():
        raise InputError(NO_COLUMN_LEFT)
    left = [label for label in labels if label in unwanted]
    notes.append(f"Left out {count(len(left), 'column')} before transposing: {quote_all(left)}.")
    frame = replace(
        frame, cells=frame.cells.take_rows(kept), labels=tuple(np.array(labels, dtype=object)[kept])
    )
    return frame, replace(options, columns=columns, exclude=exclude)


def _is_position(name: str, width: int) -> bool:
    return name.isdecimal() and len(name) < 10 and 1 <= int(name) <= width


def _gene_annotations(labels: Sequence[str]) -> set[str]:
    """The columns that place and measure each gene, ahead of its counts. "Start" alone may be a sample."""
    first_sample = next(
        (place for place, label in enumerate(labels) if not _GENE_ANNOTATION.fullmatch(label)), 0
    )
    leading = set(labels[:first_sample])
    return leading if len(leading) > 1 or "length" in "".join(leading).lower() else set()
