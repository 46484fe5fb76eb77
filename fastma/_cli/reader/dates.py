"""Dates as people type them. A column has one order of day, month and year."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from ..._base.checks import Array
from .cells import Cell

ORDERS = {"dmy": "day", "mdy": "month", "ymd": "year"}

_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august"]
_MONTHS += ["september", "october", "november", "december"]
_FIELD = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_GAP = r"(?:[-/]|[.,] ?| |[年月])"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_FIELD}{_GAP}{_FIELD}{_GAP}(\d{{1,4}})日?"
    r"(?:(?:,? |t)(\d\d?):(\d\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?)?",
    re.ASCII,
)
_MONTH = re.compile(r"((?:19|20)\d\d)[-/](\d\d)|(\d\d)[-/]((?:19|20)\d\d)")  # as its first day


def as_date(cell: Cell, order: str) -> datetime | None:
    """The order matters only where the cell leaves it open. A time with a zone becomes UTC."""
    if not isinstance(cell, str):
        return None
    if month := _MONTH.fullmatch(cell):
        cell = f"{month[1] or month[4]}-{month[2] or month[3]}-01"
    if not (found := _DATE.fullmatch(cell.lower())):
        return None
    first, second, third, hour, minute, seconds, half, zone = found.groups()
    if first.isalpha() or (len(first) == 4):
        order = "mdy" if first.isalpha() else "ymd"
    elif second.isalpha() and order == "mdy":
        order = "dmy"
    fields = dict(zip(order, (first, second, third), strict=True))
    hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
    try:
        day = _year(fields["y"]), _month(fields["m"]), int(fields["d"])
        moment = datetime(*day, hours, int(minute or 0)) + timedelta(seconds=float(seconds or 0))
        if zone and zone[0] in "+-":
            moment = datetime.fromisoformat(f"{moment}{zone}").astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError):
        return None
    return moment


def _year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError(text)
    return int(text) + (0 if len(text) == 4 else 2000 if int(text) < 69 else 1900)


def _month(text: str) -> int:
    return next((k for k, name in enumerate(_MONTHS, 1) if name.startswith(text)), 0) or int(text)


def is_date(cell: Cell) -> bool:
    return any(as_date(cell, order) for order in ORDERS)


def readings(cells: Sequence[Cell], given: str | None) -> dict[str, list[datetime]]:
    """The different ways in which all the cells are dates, by order."""
    found: dict[str, list[datetime]] = {}
    for order in [given] if given else ORDERS:
        moments = [moment for cell in cells if (moment := as_date(cell, order))]
        if len(moments) == len(cells) and moments not in found.values():
            found[order] = moments
    if len(found) > 1 and "ymd" in found:
        # 24-01-05 and 24-01-06 may be a day apart or a year, but 13/01/24 is not read as of 2013.
        spans = {order: max(moments) - min(moments) for order, moments in found.items()}
        if 10 * spans.pop("ymd") >= min(spans.values()):
            del found["ymd"]
    return found


def are_packed_dates(values: Array) -> bool:
    """Whether all the numbers look like 20240131."""
    if values.min() < 19_000_000 or values.max() > 21_000_000 or (values % 1).any():
        return False
    return all(is_date(f"{x // 10_000}-{x // 100 % 100}-{x % 100}") for x in set(map(int, values)))


def days_since(origin: datetime, moment: datetime) -> float:
    return (moment - origin) / timedelta(days=1)
