"""`--where`, with arithmetic that forgives rounding, so that 0.1 + 0.2 <= 0.3."""

from __future__ import annotations

import ast
import keyword
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from .reader.cells import as_text, tidy
from .reader.columns import Column
from .reader.naming import fitting

_ORDERS = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: lambda x, y: _difference(x, -y),
    ast.Sub: lambda x, y: _difference(x, y),
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_FUNCTIONS = {name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10")}
# Numbers that differ by this share of themselves are equal.
_ROUNDING = 1e-13
_QUOTED = r"""`([^`]*)`|"[^"]*"|'[^']*'"""
_EXAMPLE = """as in "dose <= 5 and kind != 'old'", with any name that has spaces in backticks"""


class _ConditionError(Exception):
    pass


class _Measured(np.ndarray[Any, Any]):
    """Dates or quantities, which may be compared with text such as '2024-03-01' or '5 mg'."""

    column: Column | None = None


def names_in(conditions: list[str]) -> set[str]:
    """Those that may be columns."""
    found = re.findall(rf"{_QUOTED}|\b([^\W\d]\w*)\b(?!\s*\()", " ".join(conditions))
    return {tidy(quoted or word) for quoted, word in found if not keyword.iskeyword(word)} - {""}


def meets(
    conditions: list[str],
    settings: Any,  # noqa: ANN401
    read: Mapping[str, Column] | None = None,
    listed: Sequence[str] = (),
) -> Any:  # noqa: ANN401
    """For a table, `read` has the units of its columns, and `listed` the names of all."""
    columns = {name: column.array for name, column in settings.items()}
    columns |= {name: np.asarray(x) for name, x in columns.items() if not _is_labels(x)}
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
            masks.append(_meets_one(condition, columns, len(settings)))
        except Exception as error:  # whatever the user's expression raises
            reason = _reason(error, list(listed or settings))
            raise ValueError(f"--where {condition!r}: {reason}") from None
    return reduce(operator.and_, masks)


def _meets_one(condition: str, columns: dict[str, Any], size: int) -> Any:  # noqa: ANN401
    def respelled(match: re.Match[str]) -> str:
        if match[1] is None:
            return {"&": " and ", "|": " or "}.get(match[0], match[0])
        if tidy(match[1]) not in columns:
            raise NameError(name=match[1])
        return f"_columns[{tidy(match[1])!r}]"

    if re.search(r"\b\d{4}[-/]\d\d?[-/]\d|\b\d\d?/\d\d?/\d{4}\b", re.sub(_QUOTED, "", condition)):
        raise _ConditionError("put quotes around a date, or spaces into arithmetic")
    tree = ast.parse(re.sub(f"{_QUOTED}|[&|]", respelled, condition).strip(), mode="eval")
    with np.errstate(all="ignore"):
        mask = np.asarray(_value(tree.body, {**_FUNCTIONS, **columns, "_columns": columns}))
    if mask.dtype != bool or mask.shape not in ((), (size,)):
        raise _ConditionError(f"it is not true or false for each setting; compare, {_EXAMPLE}")
    return np.broadcast_to(mask, size)


def _reason(error: Exception, names: list[str]) -> str:
    if isinstance(error, _ConditionError):
        return str(error)
    if isinstance(error, NameError):
        return (
            f"{error.name!r} is not among the factors {names} or the functions "
            f"{', '.join(_FUNCTIONS)}; a label needs quotes"
        )
    if isinstance(error, SyntaxError):
        return (
            f"it cannot be read; write it {_EXAMPLE}; test equality with ==, and put quotes "
            "around a date or a number with a unit"
        )
    return f"it cannot be computed; use arithmetic on numbers only, and compare {_EXAMPLE}"


def _value(node: ast.expr, names: dict[str, Any]) -> Any:  # noqa: ANN401
    def values(*nodes: ast.expr) -> list[Any]:
        return [_value(part, names) for part in nodes]

    match node:
        case ast.BoolOp(join, parts):
            return reduce(operator.and_ if type(join) is ast.And else operator.or_, values(*parts))
        case ast.UnaryOp(ast.Not() | ast.Invert(), part):
            return np.logical_not(*values(part))
        case ast.Compare(first, orders, others):
            sides = values(first, *others)
            return reduce(operator.and_, map(_compare, orders, sides, sides[1:]))
        case ast.UnaryOp(ast.USub(), part):
            return -1.0 * _value(part, names)
        case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
            return _ARITHMETIC[type(sign)](*(1.0 * x for x in values(left, right)))  # True is 1
        case ast.Call(function, arguments, []):
            return _value(function, names)(*values(*arguments))
    return eval(compile(ast.Expression(node), "--where", "eval"), {}, names)


def _difference(x: Any, y: Any) -> Any:  # noqa: ANN401
    close = np.abs(x - y) <= _ROUNDING * np.minimum(np.abs(x), np.abs(y))
    return np.where(close | (x == y), 0.0, x - y)


def _compare(order: ast.cmpop, left: Any, right: Any) -> Any:  # noqa: ANN401
    if isinstance(order, ast.In | ast.NotIn):
        entries = [right] if np.isscalar(right) else right
        found = reduce(operator.or_, (_compare(ast.Eq(), left, entry) for entry in entries))
        return found if isinstance(order, ast.In) else np.logical_not(found)
    if type(order) not in _ORDERS:
        raise _ConditionError("compare with == or !=, and not with 'is'")
    left, right = _comparable(left, right, order), _comparable(right, left, order)
    numeric = [side.dtype.kind in "biuf" for side in (left, right)]
    if numeric[0] != numeric[1]:
        raise _ConditionError(
            "it compares text with numbers; write a number without quotes, or if its column holds "
            "labels, name that with --categorical"
        )
    if numeric[0]:
        left, right = _difference(1.0 * left, 1.0 * right), 0
    return _ORDERS[type(order)](left, right)


def _is_labels(side: object) -> bool:
    return hasattr(side, "categories")


def _measured(side: Any, column: Column) -> Any:  # noqa: ANN401
    value = column.value_of(side) if isinstance(side, str) else side
    if value is None:
        kind = "a date" if column.origin else f"a number in {column.unit}"
        raise _ConditionError(f"{side!r} is not {kind}, as the column's cells are")
    return value


def _comparable(side: Any, other: Any, order: ast.cmpop) -> Any:  # noqa: ANN401
    """One value that is tested against labels must be one of them."""
    if isinstance(other, _Measured) and other.column and np.ndim(side) == 0:
        return np.asarray(_measured(side, other.column))
    if _is_labels(other) and np.ndim(side) == 0 and isinstance(order, ast.Eq | ast.NotEq):
        side = as_text(side)
        if side not in other.categories:
            raise _ConditionError(f"{side!r} is not among the levels {list(other.categories)}")
    return np.asarray(side)
