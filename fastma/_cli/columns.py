"""Whether a column holds numbers or labels. Where that is in doubt, the user is asked."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from math import isfinite

import numpy as np
import pandas as pd

from .._checks import Array
from .cells import Cell

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "?", "."}
_MISSING |= {"#ref!", "#name?", "#div/0!", "#value!", "#num!", "#null!", "#spill!", "#calc!"}
_SIGNS = str.maketrans("\u2212\u2013\u2010\u2011", "----")
# A number with a unit, a date, or a number with a slip in it.
_NEARLY_NUMBER = re.compile(
    r"[^\w\s]{0,2} ?[-+]?\d[-\d.,:/ ']*(\D{0,5}|\D\d+)|[-+]?inf(inity)?|#.*!", re.I
)


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{other} ']\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def as_number(cell: Cell, decimal: str) -> float | None:
    if not isinstance(cell, str):
        return cell if isfinite(cell) else None
    text = cell.translate(_SIGNS)
    if not _NUMBER[decimal].fullmatch(text):
        return None
    value = float(re.sub(rf"[^-+\deE{decimal}]", "", text).replace(",", "."))
    return value if isfinite(value) else None


def is_number(cell: Cell) -> bool:
    return as_number(cell, ".") is not None or as_number(cell, ",") is not None


def decimal_mark(cells: Iterable[tuple[int, str, Cell]], delimiter: str) -> str:
    """From cells with their rows and columns. In "1,234" the comma may also mark thousands."""
    doubtful = None
    for row, name, cell in cells:
        if not isinstance(cell, str) or ("," not in cell and "." not in cell):
            continue
        marks = [mark for mark in ".," if as_number(cell, mark) is not None]
        if len(marks) == 1:
            return marks[0]
        if marks and ("," in cell or delimiter == ";"):
            doubtful = doubtful or f"row {row}, column {name!r}: {cell}"
    if doubtful:
        raise ValueError(
            f"{doubtful} may be a decimal or thousands; give --decimal . or --decimal ,"
        )
    return "."


def as_column(
    name: str, rows: list[int], cells: list[Cell], decimal: str | None
) -> Array | pd.Categorical[str]:
    """Labels if there is no decimal mark, and otherwise whichever the cells clearly are."""
    distinct = dict.fromkeys(cells)

    def refuse(cell: Cell, problem: str) -> ValueError:
        return ValueError(f"row {rows[cells.index(cell)]}, column {name!r}: {problem}")

    for cell in distinct:
        if cell == "" or (decimal and str(cell).lower() in _MISSING):
            raise refuse(
                cell, f"the value is missing{cell and f' ({cell})'}; fill it in or delete the row"
            )
    if decimal is None:
        return _labels(cells)
    numbers = {cell: as_number(cell, decimal) for cell in distinct}
    odd = [cell for cell, number in numbers.items() if number is None]
    if not odd:
        return np.array([numbers[cell] for cell in cells], float)
    advice = f"if the column holds labels, give --categorical {name!r}"
    if len(odd) < len(distinct) or all(_NEARLY_NUMBER.fullmatch(str(cell)) for cell in odd):
        raise refuse(odd[0], f"{odd[0]!r} is not a number; {advice}")
    spellings: dict[str, Cell] = {}
    for cell in odd:
        if (other := spellings.setdefault(_skeleton(cell), cell)) != cell:
            raise refuse(
                cell, f"{cell!r} and {other!r} differ only in case or punctuation; {advice}"
            )
    return _labels(cells)


def _skeleton(label: Cell) -> str:
    """What two spellings of one label share."""
    return re.sub(r"[ _]|[.,;:]+$", "", unicodedata.normalize("NFKC", str(label)).casefold())


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _labels(cells: list[Cell]) -> pd.Categorical[str]:
    texts = list(map(as_text, cells))
    return pd.Categorical(texts, categories=list(dict.fromkeys(texts)))
