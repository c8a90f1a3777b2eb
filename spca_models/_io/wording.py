"""Phrases shared by the reader's notes and errors."""

from collections.abc import Collection, Iterable
from itertools import islice

NO_NUMBERS = "No column of numbers was found. If there is one, see --delimiter, --decimal and --transpose."

NO_ROWS = "There are no rows of data."
NO_COLUMN_LEFT = "No column is left to analyse."

_LISTED = 5
_LONGEST = 60


def count(number: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def dimensions(shape: tuple[int, ...]) -> str:
    """Such as "3 rows and 1 column"."""
    return f"{count(shape[0], 'row')} and {count(shape[1], 'column')}"


def quote(text: str) -> str:
    """A user's text, shortened, and with control characters escaped."""
    return repr(text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…")


def listing(items: Iterable[str], total: int, separator: str = ", ") -> str:
    """The first few of `total` items, and how many are not shown."""
    shown = separator.join(islice(items, _LISTED))
    return shown if total <= _LISTED else f"{shown} and {total - _LISTED:,} more"


def quote_all(texts: Collection[str]) -> str:
    """The first few of a user's texts, each quoted."""
    return listing(map(quote, texts), len(texts))
