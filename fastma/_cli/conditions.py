"""`--where`, with arithmetic that forgives rounding, so that 0.1 + 0.2 <= 0.3."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from .columns import as_text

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


def meets(conditions: list[str], settings: Any) -> Any:  # noqa: ANN401
    columns = {name: column.array for name, column in settings.items()}
    columns |= {name: np.asarray(x) for name, x in columns.items() if not _is_labels(x)}
    return reduce(operator.and_, (_meets_one(condition, columns) for condition in conditions))


def _meets_one(condition: str, columns: dict[str, Any]) -> Any:  # noqa: ANN401
    def respelled(match: re.Match[str]) -> str:
        words = {"&": " and ", "|": " or "}
        return words.get(match[0], match[0]) if match[1] is None else f"_columns[{match[1]!r}]"

    try:
        text = re.sub(r"""`([^`]*)`|"[^"]*"|'[^']*'|[&|]""", respelled, condition)
        tree = ast.parse(text.strip(), mode="eval")
        with np.errstate(all="ignore"):
            return _value(tree.body, {**_FUNCTIONS, **columns, "_columns": columns})
    except Exception as error:  # whatever the user's expression raises
        raise ValueError(f"--where: {type(error).__name__}: {error}") from None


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
        raise ValueError("compare with == or !=, and not with 'is'")
    left, right = _comparable(left, right, order), _comparable(right, left, order)
    numeric = [side.dtype.kind in "biuf" for side in (left, right)]
    if numeric[0] != numeric[1]:
        raise ValueError("it compares text with numbers")
    if numeric[0]:
        left, right = _difference(1.0 * left, 1.0 * right), 0
    return _ORDERS[type(order)](left, right)


def _is_labels(side: object) -> bool:
    return hasattr(side, "categories")


def _comparable(side: Any, other: Any, order: ast.cmpop) -> Any:  # noqa: ANN401
    """One value that is tested against labels must be one of them."""
    if _is_labels(other) and np.ndim(side) == 0 and isinstance(order, ast.Eq | ast.NotEq):
        side = as_text(side)
        if side not in other.categories:
            raise ValueError(f"{side!r} is not among the levels {list(other.categories)}")
    return np.asarray(side)
