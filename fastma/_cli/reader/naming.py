"""Matches the names that the user gives to a table's columns, and quotes them for advice."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable


def fitting(names: Iterable[str], columns: Collection[str]) -> dict[str, str]:
    """Each name's column: the one so spelled, or else the only one that differs just in case."""
    names, folded = sorted(names), defaultdict(list)
    found = {name: name for name in names if name in columns}
    for column in columns:
        if column not in found:
            folded[column.casefold()].append(column)
    for name in names:
        if name not in found and (alike := folded.pop(name.casefold(), None)):
            if len(alike) > 1:
                raise ValueError(
                    f"{name!r} may be the column {alike[0]!r} or {alike[1]!r}; "
                    "spell the name and its column alike"
                )
            found[name] = alike[0]
    return found


def in_formula(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def option(flag: str, value: str) -> str:
    """As it is typed in a shell."""
    text = f'"{value}"' if "'" in value and not re.search(r'["`$\\!]', value) else None
    text = text or "'" + value.replace("'", "'\\''") + "'"
    return f"{flag}{'=' if value.startswith('-') else ' '}{text}"


def column_option(flag: str, name: str) -> str:
    return option(flag, f"`{name}`" if "," in name else name)
