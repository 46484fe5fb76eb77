"""Numbers with a unit, such as 5 mg, 5% or $5.00. A unit is only a name, and is never converted."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from .cells import Cell
from .numerals import SIGNS, is_missing, is_number

_CURRENCY = r"[A-Z]{0,2}[$£¥\u20a0-\u20bf]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN"
_FIGURE = r"[-+]?[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?"
_PRICE = re.compile(rf"([-+]?)({_CURRENCY}) ?({_FIGURE})( ?/ ?\w+)?")
_MEASURE = re.compile(rf"({_FIGURE}) ?((?:[^\W\d_]|[%‰°/\u2103\u2109$£¥\u20a0-\u20bf]).*)")
_SYMBOL = (
    r"[pnμumcdhkMG]?(?:g|m|s|[lL]|M|mol|Pa|bar|N|J|W|Wh|V|A|Ah|Hz|Ω|S|T|Gy|Bq|eV|Da|cal|B|I?U)"
    rf"|°? ?[CFK]|deg ?[CF]?|°|(?:wt|vol|mol|at)?\.? ?%|‰|{_CURRENCY}|[wv]|pH|dB|cP|RH"
)
_WORD = (
    "sec|second|min|minute|h|hr|hour|d|day|wk|week|mo|month|y|yr|year|rpm|ppm|ppb|psi|atm|torr|"
    "mmhg|in|inch|inche|ft|lb|oz|gal|t|ha|mph|cc|mcg|rad|degree|percent|pct|eq|equiv|pc|unit|"
    "cycle|count|cell|cfu|lux|ohm|volt|watt|celsius|kelvin|dollar|euro|"
    "(?:milli|micro|centi|kilo)?(?:gram|met(?:er|re)|lit(?:er|re))"
)
_PART = rf"(?:{_SYMBOL}|(?i:(?:{_WORD})s?))\.?(?:\^?-?[1-4])?"
_KNOWN = re.compile(rf"(?:1?/)?{_PART}(?:(?: ?[/·*] ?| per | ){_PART}){{0,3}}")
_BRACKETED = re.compile(r"[(\[](.*)[)\]]")


def split_unit(cell: Cell) -> tuple[str, str] | None:
    """The number's text, and the unit."""
    if not isinstance(cell, str) or is_number(cell):
        return None
    text = cell.translate(SIGNS)
    if price := _PRICE.fullmatch(text):
        figure, unit = price[1] + price[3], price[2] + (price[4] or "")
    elif measure := _MEASURE.fullmatch(text):
        figure, unit = measure[1], measure[2]
    else:
        return None
    return (figure, unit) if is_number(figure) and _may_be_unit(unit) else None


def _normal(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit.replace("º", "°")).translate(SIGNS)


def is_known(unit: str) -> bool:
    return bool(_KNOWN.fullmatch(_normal(unit)))


def has_known_unit(cell: Cell) -> bool:
    return (parts := split_unit(cell)) is not None and is_known(parts[1])


def _may_be_unit(text: str) -> bool:
    """Besides the known ones, a short word or one in lower case. "12 Oak Road" is a label."""
    word = re.fullmatch(r"[^\W\d_]+(/[^\W\d_]+)*", text)
    return bool(word and (len(text) < 5 or not text[0].isupper())) or is_known(text)


def same_unit(first: str, second: str) -> bool:
    """Spaces and a plural do not matter, but case does, as in mW and MW."""

    def stem(unit: str) -> str:
        return re.sub(r"(?<=[a-z]{3})s$|(?<=hr|lb|wk|yr)s$| ", "", _normal(unit)).replace("μ", "u")

    return first == second or stem(first) == stem(second)


def split_units(cells: Iterable[Cell]) -> list[tuple[str, str]]:
    """Of all the cells, or of none if one of them is not a number with a unit."""
    parts = []
    for cell in cells:
        if (part := split_unit(cell)) is None:
            return []
        parts.append(part)
    return parts


def unit_alone(cell: Cell) -> str | None:
    """The unit in a cell under the header: a known one, or any text in brackets."""
    if not isinstance(cell, str) or is_missing(cell):
        return None
    if inner := _BRACKETED.fullmatch(cell):
        return None if is_number(inner[1]) or is_missing(inner[1]) else inner[1].strip()
    return cell if is_known(cell) else None
