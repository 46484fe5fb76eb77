"""Finds out whether a condition is linear, by running it on symbols in place of numbers."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

from ..._regions.domain import Limit


class _Limits(tuple[Limit, ...]):
    __slots__ = ()

    def __and__(self, other: object) -> _Limits:
        return _Limits((*self, *other)) if isinstance(other, _Limits) else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError


class _Form:
    """A linear function of the factors. The key None holds its constant."""

    __array_ufunc__ = None

    def __init__(self, parts: dict[Any, float]) -> None:
        self.parts = parts

    def __add__(self, other: object) -> _Form:
        parts = other.parts if isinstance(other, _Form) else {None: _number(other)}
        return _Form(self.parts | {x: self.parts.get(x, 0) + a for x, a in parts.items()})

    def __mul__(self, other: object) -> _Form:
        return _Form({name: a * _number(other) for name, a in self.parts.items()})

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> _Form:
        return self * -1

    def __sub__(self, other: Any) -> _Form:
        return self.__add__(-other)

    def __rsub__(self, other: object) -> _Form:
        return -self + other

    def __truediv__(self, other: object) -> _Form:
        return _Form({name: a / _number(other) for name, a in self.parts.items()})

    def _at_most_zero(self, equal: bool = False) -> _Limits:
        coefficients = {name: a for name, a in self.parts.items() if name is not None and a}
        return _Limits([Limit(coefficients, -self.parts.get(None, 0), equal)])

    def __le__(self, other: object) -> _Limits:
        return (self - other)._at_most_zero()

    def __ge__(self, other: object) -> _Limits:
        return (-(self - other))._at_most_zero()

    def __eq__(self, other: object) -> _Limits:  # type: ignore[override]
        return (self - other)._at_most_zero(equal=True)

    def __lt__(self, other: object) -> _Limits:
        return _Limits([(self <= other)[0]._replace(strict=True)])

    def __gt__(self, other: object) -> _Limits:
        return _Limits([(self >= other)[0]._replace(strict=True)])

    def __ne__(self, other: object) -> bool:
        raise TypeError

    def between(self, low: float, high: float) -> _Limits:
        return (self >= low) & (self <= high)


def _number(given: object) -> float:
    if not isinstance(given, Real):
        raise TypeError
    return float(given)


class _Symbols(dict[Any, _Form]):
    def __getattr__(self, name: str) -> _Form:
        return self[name]


def limits_in(
    condition: Callable[[Any], Any] | ast.expr, names: Iterable[Any]
) -> tuple[Limit, ...]:
    """What it says about these numeric factors. Empty unless it is linear in them."""
    symbols = _Symbols({name: _Form({name: 1.0}) for name in names})
    try:
        if isinstance(condition, ast.expr):
            code = compile(ast.Expression(condition), "condition", "eval")
            found = eval(code, {"_columns": symbols}, dict(symbols))
        else:
            found = condition(symbols)
    except Exception:  # whatever it does that a symbol cannot
        return ()
    return tuple(found) if isinstance(found, _Limits) else ()
