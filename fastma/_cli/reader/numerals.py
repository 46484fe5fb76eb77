"""Numbers as people type them, with either decimal mark."""

from __future__ import annotations

import re
from collections.abc import Iterable
from math import isfinite

from .cells import Cell

SIGNS = str.maketrans("\u2212\u2013\u2010\u2011\u2019", "----'")
SIGNS |= {ord(sign) + 0xFEE0: ord(sign) for sign in "0123456789+-.,%"}  # in full width

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "?", "."}
_MISSING |= {"#ref!", "#name?", "#div/0!", "#value!", "#num!", "#null!", "#spill!", "#calc!"}


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{other} ']\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def as_number(cell: Cell, decimal: str) -> float | None:
    if not isinstance(cell, str):
        return cell if isfinite(cell) else None
    text = cell if cell.isascii() else cell.translate(SIGNS)
    if not _NUMBER[decimal].fullmatch(text):
        return None
    value = float(text.translate(_PLAIN[decimal]))
    return value if isfinite(value) else None


def is_number(cell: Cell) -> bool:
    return as_number(cell, ".") is not None or as_number(cell, ",") is not None


def marks_of(cell: Cell) -> str:
    """The decimal marks with which it is a number, if it has a point or a comma at all."""
    if not isinstance(cell, str) or ("," not in cell and "." not in cell):
        return ""
    return "".join(mark for mark in ".," if as_number(cell, mark) is not None)


def settled_mark(cells: Iterable[Cell]) -> str | None:
    """That of the first cell which allows only one. In "1,234" the comma may mark thousands."""
    return next((marks for marks in map(marks_of, cells) if len(marks) == 1), None)


def are_plain(cells: Iterable[Cell], decimal: str) -> bool:
    """Whether their values tell how they were typed: all as 1 and 2.5, or all as 1.0 and 2.5."""
    short = long = True
    for cell in cells:
        if (number := as_number(cell, decimal)) is None:
            return False
        if isinstance(cell, str):
            text = cell.translate(SIGNS).replace(decimal, ".")
            long &= text == repr(number)
            short &= text == repr(number).removesuffix(".0") and abs(number) < 1e15
            if not (short or long):
                return False
    return True
