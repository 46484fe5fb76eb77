"""The sizes past which a model is refused, and counts of its columns before any is built."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Iterable, Mapping, Sized
from contextlib import suppress
from math import prod
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import MOST_COLUMNS

MOST_CHARACTERS = 200_000
MOST_FACTORS = 100_000
MOST_SPLINE_DEGREE = 1_000
# With two levels each, one more would pass the limit on columns.
MOST_CROSSED = MOST_COLUMNS.bit_length() - 1
COUNTLESS = 10**18

FEWER_TERMS = "use fewer factors, or lower interactions: (a + b + c)**2 has only those of pairs"
_FEWER_COLUMNS = "cross fewer factors, or give them fewer levels, a lower degree or a lower df"


class TooLargeError(ValueError):
    pass


def too_large(what: str, size: int, unit: str, remedy: str, about: str = "") -> TooLargeError:
    count = f"{about}{size:,}" if size < COUNTLESS else "over 10^18"
    return TooLargeError(
        f"{what} has {count} {unit}, and the limit is {MOST_COLUMNS:,} columns; {remedy}"
    )


class Width(NamedTuple):
    """A factor's columns. If they add up to the intercept, as levels do, one may be left out."""

    columns: int = 1
    spans_intercept: bool = False


def _poly(degree: int = 1, *_: object, **__: object) -> Width:
    return Width(int(degree))


def _bs(
    df: int | None = None,
    knots: Sized = (),
    degree: int = 3,
    include_intercept: bool = False,
    *_: object,
    **__: object,
) -> Width:
    if degree > MOST_SPLINE_DEGREE:  # the work grows with its square
        raise TooLargeError(
            f"formula has a spline of degree {degree:,}, and the limit is {MOST_SPLINE_DEGREE:,}; "
            "lower the degree, which is usually 3"
        )
    inner = 0 if knots is None else len(knots)
    return Width(int(df or inner + degree + include_intercept), bool(include_intercept))


def _cubic(df: int | None = None, knots: Sized = (), *_: object, **__: object) -> Width:
    return Width(int(df or len(knots)))


def _hashed(levels: int, *_: object, spans_intercept: bool = False, **__: object) -> Width:
    return Width(int(levels), spans_intercept)


def _labelled(*_: object, levels: Sized, spans_intercept: bool = True, **__: object) -> Width:
    return Width(len(levels), spans_intercept)


# The functions whose arguments, after the first, tell their width.
_WIDTHS: dict[str, Callable[..., Width]] = {"poly": _poly, "bs": _bs, "hashed": _hashed}
_WIDTHS |= {"C": _labelled, "cr": _cubic, "cs": _cubic, "cc": _cubic}
_CALL = re.compile(rf"({'|'.join(_WIDTHS)})\(")


def declared_width(code: str, names: Mapping[str, Any], prefix: str) -> Width | None:
    """Of a factor such as poly(x, 3), without computing it. A function may have the prefix."""
    if not _CALL.search(code):
        return None
    try:
        factor = ast.parse(code, mode="eval").body
    except SyntaxError:
        return None
    calls = [node for node in ast.walk(factor) if isinstance(node, ast.Call)]
    width = None
    for call in reversed(calls):  # the inner ones first
        width = _width_of_call(call, names, prefix)
        if width and width.columns - width.spans_intercept > MOST_COLUMNS:
            term = "the formula's term " + ast.unparse(call.func).removeprefix(prefix) + "(...)"
            raise too_large(term, width.columns, "columns", "lower its degree, df, knots or levels")
    return width if calls and calls[0] is factor else None


def _width_of_call(call: ast.Call, names: Mapping[str, Any], prefix: str) -> Width | None:
    def value(node: ast.expr) -> Any:
        return eval(compile(ast.Expression(node), "formula", "eval"), {}, names)

    if (width := _WIDTHS.get(getattr(call.func, "id", "").removeprefix(prefix))) is None:
        return None
    try:
        options = {str(k.arg): value(k.value) for k in call.keywords if k.arg not in ("x", "data")}
        return width(*map(value, call.args[1:]), **(options.pop("None", {}) | options))
    except TooLargeError:
        raise
    except Exception:  # a fault is reported when the factor is computed
        return None


def require_few_columns(terms: Iterable[Any], widths: Mapping[str, Width], rows: int) -> None:
    """A factor with no width counts as one column."""
    parts = [_parts(term, widths) for term in terms]

    def columns(numeric: frozenset[str], labels: frozenset[str], dropped: int) -> int:
        plain = prod(widths[text].columns for text in numeric if text in widths)
        return plain * prod(widths[text].columns - dropped for text in labels)

    # No two terms share the columns of their highest interactions, and each spans all its cells.
    highest = sum(columns(*part, 1) for part in parts)
    count = max([highest, *(columns(*part, 0) for part in parts)])
    if count <= MOST_COLUMNS:
        _require_few_crossed(max((len(labels) for _, labels in parts), default=0))
        count, seen = highest, set(parts)
        while parts and count <= MOST_COLUMNS:  # a term brings the lower ones that are missing
            numeric, labels = parts.pop()
            for part in {(numeric, labels - {text}) for text in labels} - seen:
                count += columns(*part, 1)
                seen.add(part)
                parts.append(part)
    if count > MOST_COLUMNS:
        raise too_large("formula", count, "columns", _FEWER_COLUMNS, "at least ")
    _require_memory(rows, count)


def _parts(term: Any, widths: Mapping[str, Width]) -> tuple[frozenset[str], frozenset[str]]:
    """The factors that are taken whole, and those that span the intercept."""
    texts = {factor.expr for factor in term.factors if factor.eval_method.value != "literal"}
    labels = frozenset(text for text in texts if text in widths and widths[text].spans_intercept)
    return frozenset(texts - labels), labels


def _require_few_crossed(count: int) -> None:
    if count > MOST_CROSSED:
        raise TooLargeError(
            f"formula crosses {count:,} categorical factors in one term, and the limit is "
            f"{MOST_CROSSED}; leave out those that have only one level"
        )


def _require_memory(rows: int, columns: int) -> None:
    """The matrix is built from a copy of each column. Memory that is not touched costs no time."""
    with suppress(MemoryError):
        np.empty((2, rows, columns))
        return
    raise MemoryError(
        f"formula has at least {columns:,} columns on {rows:,} settings, which need "
        f"{16e-9 * rows * columns:,.1f} GB of memory; use fewer settings or fewer terms"
    )
