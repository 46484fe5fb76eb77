"""`--where`, on columns that may have units, dates and loosely spelled names."""

from __future__ import annotations

import keyword
import operator
import re
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..models._space.conditions import QUOTED, columns_of, mask_of, parsed, reason
from .reader.cells import tidy
from .reader.columns import Column
from .reader.naming import fitting


class _Measured(np.ndarray[Any, Any]):
    """Dates or quantities, which may be compared with text such as '2024-03-01' or '5 mg'."""

    column: Column | None = None


def names_in(conditions: list[str]) -> set[str]:
    """Those that may be columns."""
    found = re.findall(rf"{QUOTED}|\b([^\W\d]\w*)\b(?!\s*\()", " ".join(conditions))
    return {tidy(quoted or word) for quoted, word in found if not keyword.iskeyword(word)} - {""}


def meets(
    conditions: list[str],
    settings: Any,
    read: Mapping[str, Column] | None = None,
    listed: Sequence[str] = (),
) -> Any:
    """For a table, `read` has the units of its columns, and `listed` the names of all."""
    columns = columns_of(settings)
    for name, column in (read or {}).items():
        if (column.unit or column.origin) and not column.has_labels:
            columns[name] = columns[name].view(_Measured)
            columns[name].column = column
    for name in names_in(conditions) - columns.keys():
        if own := fitting([name], list(settings)).get(name):
            columns[name] = columns[own]
    masks = []
    for condition in conditions:
        try:
            masks.append(mask_of(parsed(condition, columns, tidy), columns, len(settings)))
        except Exception as error:  # whatever the user's expression raises
            cause = reason(error, list(listed or settings))
            raise ValueError(f"--where {condition!r}: {cause}") from None
    return reduce(operator.and_, masks)
