"""Whether a formula's factor is a polynomial in some variables, read from its code."""

from __future__ import annotations

import ast
from collections.abc import Container
from math import inf

from .grammar import FUNCTION

# These are affine in their first argument, whatever the others are.
_AFFINE = ("I", "center", "scale", "standardize", "np.negative", "np.positive")


def degree_of(node: ast.expr, names: Container[str]) -> float:
    """At least its total degree in these names. Infinite if it may be no polynomial."""

    def constant(*nodes: ast.expr) -> bool:
        return not any(getattr(x, "id", None) in names for part in nodes for x in ast.walk(part))

    if constant(node):
        return 0
    match node:
        case ast.Name():
            return 1
        case ast.UnaryOp(ast.USub() | ast.UAdd(), part):
            return degree_of(part, names)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return max(degree_of(left, names), degree_of(right, names))
        case ast.BinOp(left, ast.Mult(), right):
            return degree_of(left, names) + degree_of(right, names)
        case ast.BinOp(left, ast.Div(), right) if constant(right):
            return degree_of(left, names)
        case ast.BinOp(left, ast.Pow(), right):
            return _raised(degree_of(left, names), right)
        case ast.Call(function, [first, *rest], options) if constant(
            *rest, *(x.value for x in options)
        ):
            name, inner = ast.unparse(function).removeprefix(FUNCTION), degree_of(first, names)
            rest += [option.value for option in options if option.arg == "degree"]
            if name in ("poly", "np.power", "pow"):
                return _raised(inner, rest[0]) if rest else inner
            return inner if name in _AFFINE else 2 * inner if name == "np.square" else inf
    return inf


def _raised(degree: float, power: ast.expr) -> float:
    value = power.value if isinstance(power, ast.Constant) else None
    return (
        degree * value if isinstance(value, int | float) and value >= 1 and value % 1 == 0 else inf
    )
