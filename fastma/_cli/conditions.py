"""`--where`, with comparisons that forgive rounding, so that 0.1 + 0.2 <= 0.3."""

from __future__ import annotations

import ast
import operator
import re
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
_FUNCTIONS = {name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10")}


def meets(settings: Any, condition: str) -> Any:  # noqa: ANN401
    columns = {name: column.to_numpy() for name, column in settings.items()}

    def respelled(match: re.Match[str]) -> str:
        words = {"&": " and ", "|": " or "}
        return words.get(match[0], match[0]) if match[1] is None else f"_columns[{match[1]!r}]"

    try:
        text = re.sub(r"""`([^`]*)`|"[^"]*"|'[^']*'|[&|]""", respelled, condition)
        tree = ast.parse(text.strip(), mode="eval")
        return _value(tree.body, {**_FUNCTIONS, **columns, "_columns": columns})
    except Exception as error:  # whatever the user's expression raises
        raise ValueError(f"--where: {type(error).__name__}: {error}") from None


def _value(node: ast.expr, names: dict[str, Any]) -> Any:  # noqa: ANN401
    if isinstance(node, ast.BoolOp):
        join = operator.and_ if isinstance(node.op, ast.And) else operator.or_
        return reduce(join, (_value(part, names) for part in node.values))
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not | ast.Invert):
        return np.logical_not(_value(node.operand, names))
    if isinstance(node, ast.Compare):
        sides = [_value(side, names) for side in (node.left, *node.comparators)]
        return reduce(operator.and_, map(_compare, node.ops, sides, sides[1:]))
    return eval(compile(ast.Expression(node), "--where", "eval"), {}, names)


def _compare(order: ast.cmpop, left: Any, right: Any) -> Any:  # noqa: ANN401
    if isinstance(order, ast.In | ast.NotIn):
        found = reduce(operator.or_, (_compare(ast.Eq(), left, entry) for entry in right))
        return found if isinstance(order, ast.In) else np.logical_not(found)
    if all(np.asarray(side).dtype.kind in "iuf" for side in (left, right)):
        rounding = 1e-13 * np.minimum(np.abs(left), np.abs(right))
        rounding = np.where(right == 0, 1e-15 * np.median(np.abs(left)), rounding)
        left = np.where(np.abs(left - right) <= rounding, right, left)
    return _ORDERS[type(order)](left, right)
