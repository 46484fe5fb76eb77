"""Conditions on settings. As text, their arithmetic forgives rounding, so that 0.1 + 0.2 <= 0.3."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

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
FUNCTIONS = {name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10")}
# Numbers that differ by this share of themselves are equal.
_ROUNDING = 1e-13
QUOTED = r"""`([^`]*)`|"[^"]*"|'[^']*'"""
_EXAMPLE = """as in "dose <= 5 and kind != 'old'", with any name that has spaces in backticks"""


class ConditionError(Exception):
    pass


def columns_of(settings: Any) -> dict[str, Any]:
    columns = {str(name): column.array for name, column in settings.items()}
    return columns | {name: np.asarray(x) for name, x in columns.items() if not _is_labels(x)}


def parsed(condition: str, names: Any, spelled: Callable[[str], str] = str) -> ast.expr:
    """A name in backticks becomes a look-up."""

    def respelled(match: re.Match[str]) -> str:
        if match[1] is None:
            return {"&": " and ", "|": " or "}.get(match[0], match[0])
        if spelled(match[1]) not in names:
            raise NameError(name=match[1])
        return f"_columns[{spelled(match[1])!r}]"

    if re.search(r"\b\d{4}[-/]\d\d?[-/]\d|\b\d\d?/\d\d?/\d{4}\b", re.sub(QUOTED, "", condition)):
        raise ConditionError("put quotes around a date, or spaces into arithmetic")
    return ast.parse(re.sub(f"{QUOTED}|[&|]", respelled, condition).strip(), mode="eval").body


def value_of(tree: ast.expr, columns: dict[str, Any]) -> Any:
    with np.errstate(all="ignore"):
        return _value(tree, {**FUNCTIONS, **columns, "_columns": columns})


def mask_of(tree: ast.expr, columns: dict[str, Any], size: int) -> Any:
    mask = np.asarray(value_of(tree, columns))
    if mask.dtype != bool or mask.shape not in ((), (size,)):
        raise ConditionError(f"it is not true or false for each setting; compare, {_EXAMPLE}")
    return np.broadcast_to(mask, size)


def conjuncts(tree: ast.expr) -> Iterator[ast.expr]:
    """The parts that must all hold."""
    if isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And):
        for part in tree.values:
            yield from conjuncts(part)
    elif isinstance(tree, ast.Compare):
        sides = zip([tree.left, *tree.comparators], tree.ops, tree.comparators, strict=False)
        yield from (ast.copy_location(ast.Compare(a, [order], [b]), tree) for a, order, b in sides)
    else:
        yield tree


class Text:
    """A condition as a function of a frame. `part` picks one of its conjuncts."""

    def __init__(self, text: str, part: int | None = None) -> None:
        self.text, self.part = text, part

    def tree(self, names: list[str]) -> ast.expr:
        try:
            tree = parsed(self.text, names)
        except (ConditionError, NameError, SyntaxError) as error:
            raise self.refusal(error, names) from None
        return tree if self.part is None else list(conjuncts(tree))[self.part]

    def __call__(self, settings: Any) -> Any:
        columns = columns_of(settings)
        tree = self.tree(list(columns))
        try:
            return mask_of(tree, columns, len(settings))
        except Exception as error:  # whatever the user's expression raises
            raise self.refusal(error, list(columns)) from None

    def refusal(self, error: Exception, names: list[str]) -> ValueError:
        return ValueError(f"the condition {self.text!r}: {reason(error, names)}")


def reason(error: Exception, names: list[str]) -> str:
    if isinstance(error, ConditionError):
        return str(error)
    if isinstance(error, NameError):
        return (
            f"{error.name!r} is not among the factors {names} or the functions "
            f"{', '.join(FUNCTIONS)}; a label needs quotes"
        )
    if isinstance(error, SyntaxError):
        return (
            f"it cannot be read; write it {_EXAMPLE}; test equality with ==, and put quotes "
            "around a date or a number with a unit"
        )
    return f"it cannot be computed; use arithmetic on numbers only, and compare {_EXAMPLE}"


def _value(node: ast.expr, names: dict[str, Any]) -> Any:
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
    return eval(compile(ast.Expression(node), "condition", "eval"), {}, names)


def _difference(x: Any, y: Any) -> Any:
    close = np.abs(x - y) <= _ROUNDING * np.minimum(np.abs(x), np.abs(y))
    return np.where(close | (x == y), 0.0, x - y)


def _compare(order: ast.cmpop, left: Any, right: Any) -> Any:
    if isinstance(order, ast.In | ast.NotIn):
        entries = [right] if np.isscalar(right) else right
        found = reduce(operator.or_, (_compare(ast.Eq(), left, entry) for entry in entries))
        return found if isinstance(order, ast.In) else np.logical_not(found)
    if type(order) not in _ORDERS:
        raise ConditionError("compare with == or !=, and not with 'is'")
    left, right = _comparable(left, right, order), _comparable(right, left, order)
    numeric = [side.dtype.kind in "biuf" for side in (left, right)]
    if numeric[0] != numeric[1]:
        raise ConditionError(
            "it compares text with numbers; write a number without quotes, or if its column holds "
            "labels, name that with --categorical"
        )
    if numeric[0]:
        left, right = _difference(1.0 * left, 1.0 * right), 0
    return _ORDERS[type(order)](left, right)


def _is_labels(side: object) -> bool:
    return hasattr(side, "categories")


def _measured(side: Any, column: Any) -> Any:
    value = column.value_of(side) if isinstance(side, str) else side
    if value is None:
        kind = "a date" if column.origin else f"a number in {column.unit}"
        raise ConditionError(f"{side!r} is not {kind}, as the column's cells are")
    return value


def _comparable(side: Any, other: Any, order: ast.cmpop) -> Any:
    """One value that is tested against labels must be one of them."""
    if getattr(other, "column", None) and np.ndim(side) == 0:
        return np.asarray(_measured(side, other.column))
    if _is_labels(other) and np.ndim(side) == 0 and isinstance(order, ast.Eq | ast.NotEq):
        side = side if isinstance(side, str) or side in other.categories else f"{side:.15g}"
        if side not in other.categories:
            raise ConditionError(f"{side!r} is not among the levels {list(other.categories)}")
    return np.asarray(side)
