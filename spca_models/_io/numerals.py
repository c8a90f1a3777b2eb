"""Numbers as people write them, and which mark is their decimal point."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from spca_models._base.errors import InputError
from spca_models._io.wording import quote

_MISSING = {
    "na", "n/a", "n.a.", "nan", "nat", "null", "none", "missing", "<na>", "#n/a", "#na", "#div/0!", "#null!",
    "#num!", "#value!", "\\n", "?", ".", "-", "--", "---", "–", "—",
    "..", "...", ":", "n.a", "#nv", "#n/d", "#n/b",
}  # fmt: skip
_PADDING = " \t\r\n\xa0\u2009\u202f\u3000\u200b\ufeff\x1a"
_PLAIN_FORMS = str.maketrans("−–\xa0\u2009\u202f’－．，", "--   '-.,")
_UNIT = re.compile(r"^([-+]?)[$€£¥₹] ?| ?[$€£¥₹]$")
# Excel's accounting format puts the currency outside the brackets, and writes a dash for zero.
_ACCOUNTING = re.compile(r"^[$€£¥₹] *(?=[(\d])")
_ACCOUNTING_ZERO = re.compile(r"[$€£¥₹] *-|- +[$€£¥₹]")
_EXCEL_TEXT = re.compile(r"""="(.*)"|'(.*?)'?""")
# Rules out most words at a glance: a digit, and no letter but an exponent's.
_PLAUSIBLE = re.compile(r"\W*\d[\W\deEdD]*")
_AMBIGUOUS = re.compile(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*")
_STARS = r"(?:[*∗†‡+]+|\(\*+\)|n\.?s\.?|[a-cᵃᵇᶜ])"
_BRACKETED = r"[(\[][-−–<=pP\s.,;]*\d[-−–\s.,;\deE]*[)\]]"
STARRED = re.compile(rf"([-−–+]?\d*[.,]\d+)\s*(?:{_STARS}(?:\s*{_BRACKETED})?|{_BRACKETED}\**)")
"""A decimal fraction with a mark of significance, or with a p-value or an interval in brackets."""
_SHORT_WHOLE = re.compile(r"[-+]?[1-9]\d{0,2}")


def _numeral(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands} ']\d{{3}})+|(?:,\d\d)+,\d{{3}})"
    digits = rf"(?P<whole>{grouped}|\d*)(?:[{decimal}](?P<fraction>\d*))?"
    return re.compile(rf"(?P<sign>[-+]?){digits}(?:[eEdD](?P<exponent>[-+]?\d+))?(?P<percent> ?%)?")


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}


def trim(text: str) -> str:
    return text.strip(_PADDING)


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def parse_number(text: str, decimal: str) -> float | None:
    """The value of such as 1,234.5, −3, (12), $5, 12% or 1.5D+03, or None if `text` is not a number."""
    plain = _plain_spelling(text, decimal)
    return None if plain is None else float(plain)


def remainder(text: str, decimal: str, value: float) -> float | None:
    """What a number that is written in full lost on becoming the float `value`; None if it has an exponent."""
    plain = _plain_spelling(text, decimal)
    return float(Decimal(plain) - Decimal(value)) if plain and plain.endswith("e0") else None


def _plain_spelling(text: str, decimal: str) -> str | None:
    if not _PLAUSIBLE.fullmatch(text):
        return "0" if _ACCOUNTING_ZERO.fullmatch(trim(text)) else None
    text = _ACCOUNTING.sub("", trim(text).translate(_PLAIN_FORMS), count=1)
    if wrapped := _EXCEL_TEXT.fullmatch(text):
        text = wrapped[1] or wrapped[2] or ""
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    parts = _NUMERALS[decimal].fullmatch(_UNIT.sub(r"\1", text))
    if parts is None or not (parts["whole"] or parts["fraction"]):
        return None
    whole = re.sub(r"\D", "", parts["whole"])
    exponent = float(parts["exponent"] or 0) - (2 if parts["percent"] else 0)
    return f"{parts['sign']}{whole}.{parts['fraction'] or 0}e{max(-999, min(exponent, 999)):.0f}"


def is_number(text: str) -> bool:
    """Whether `text` is a number under either decimal mark."""
    return any(parse_number(text, decimal) is not None for decimal in _NUMERALS)


def find_decimal(rows: Sequence[Sequence[str]], delimiter: str | None, notes: list[str]) -> str:
    """The decimal mark that more cells require. Only such as 1,234 and 1.234 can be read both ways."""
    marked = [trim(cell) for row in rows for cell in row if "," in cell or "." in cell]
    if delimiter != ";" and not any("," in cell for cell in marked):
        return "."
    votes = sum((parse_number(cell, ",") is None) - (parse_number(cell, ".") is None) for cell in marked)
    decimal = (
        _decimal_of_ambiguous(rows, marked, delimiter, notes) if votes == 0 else "." if votes > 0 else ","
    )
    if decimal == ",":
        notes.append("Numbers have decimal commas.")
    return decimal


def _decimal_of_ambiguous(
    rows: Sequence[Sequence[str]], marked: list[str], delimiter: str | None, notes: list[str]
) -> str:
    """A mark always followed by three digits is decimal, unless its column also has numbers without it."""
    examples = {mark: cell for cell in marked if _is_ambiguous(cell) for mark in ".," if mark in cell}
    if not examples:
        return "."
    example = examples.get(",") or examples["."]
    if delimiter != "," and (len(examples) == 2 or _mixed_with_whole_numbers(rows)):
        raise InputError(
            f"{quote(example)} could be {parse_number(example, '.'):g} or {parse_number(example, ','):g}. "
            "Name the decimal mark with --decimal . or --decimal ,"
        )
    decimal = "." if delimiter == "," else next(iter(examples))
    notes.append(f"Took {quote(example)} for {parse_number(example, decimal):g}; if not, use --decimal.")
    return decimal


def _is_ambiguous(cell: str) -> bool:
    return bool(_AMBIGUOUS.fullmatch(cell)) and is_number(cell)


def _mixed_with_whole_numbers(rows: Iterable[Sequence[str]]) -> bool:
    cells = [(column, trim(cell)) for row in rows for column, cell in enumerate(row)]
    ambiguous = {column for column, cell in cells if _is_ambiguous(cell)}
    return any(column in ambiguous and _SHORT_WHOLE.fullmatch(cell) for column, cell in cells)
