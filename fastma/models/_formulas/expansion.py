"""Multiplies out a formula into the terms that formulaic would give, or refuses it as too large.

Formulaic forms all n**k products of a power before it drops the repeats, and cannot be stopped.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from math import comb
from types import SimpleNamespace
from typing import Any, TypeAlias, TypeVar

from formulaic.errors import FormulaParsingError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode, Term
from formulaic.parser.types.ordered_set import OrderedSet

from ..._base.checks import MOST_COLUMNS
from .._limits import COUNTLESS, FEWER_TERMS, TooLargeError, too_large

# A part may pass the limit on columns, because a minus sign may take terms away again.
MOST_TERMS_OF_A_PART = 50_000
MOST_PRODUCTS = 1_500_000

# For each term, the set of its factors' texts, and those texts in their order.
_Sum: TypeAlias = dict[frozenset[str], tuple[str, ...]]
_T = TypeVar("_T")


def expanded(formula: str, columns: list[str]) -> list[Any]:
    """The terms as they are written. `columns` is what a dot stands for."""
    parser = DefaultFormulaParser()
    tree = parser.get_ast(formula)
    if tree is None:
        return []
    expansion = _Expansion(columns)
    try:
        found = _folded(tree, expansion.leaf, expansion.apply)
    except OverflowError:
        bound = _folded(tree, lambda _: 1, lambda node, sizes: _bound(node, sizes, len(columns)))
        raise too_large("formula", bound, "terms", FEWER_TERMS, "as many as ") from None
    if len(found) > MOST_COLUMNS:
        raise too_large("formula", len(found), "terms", FEWER_TERMS)
    terms = OrderedSet(Term(expansion.factors[text] for text in term) for term in found.values())
    ready = SimpleNamespace(to_terms=lambda context: terms)
    return list(parser.get_terms_from_ast(ready, context={}).root)  # which checks the literals


def _folded(tree: Any, leaf: Callable[[Any], _T], apply: Callable[[Any, list[_T]], _T]) -> _T:
    """From the leaves up, and without recursion, as a long sum is a deep tree."""
    nodes, waiting = [], [tree]
    while waiting:
        nodes.append(node := waiting.pop())
        waiting.extend(node.args if isinstance(node, ASTNode) else ())
    values: list[_T] = []
    for node in reversed(nodes):
        if isinstance(node, ASTNode):
            values.append(apply(node, [values.pop() for _ in node.args][::-1]))
        else:
            values.append(leaf(node))
    return values[0]


def _bound(node: Any, sizes: list[int], dot: int) -> int:
    """At least the number of terms, and just that if no factor is repeated."""
    if len(sizes) < 2:
        return sizes[0] if sizes else dot
    (left, right), symbol = sizes, node.operator.symbol
    if symbol in ("**", "^"):
        power = COUNTLESS.bit_length()
        with suppress(AttributeError, ValueError):
            power = min(power, int(node.args[1].token))
        return min(sum(comb(left, k) for k in range(1, power + 1)), COUNTLESS)
    rules = {"-": left, ":": left * right, "*": left + right + left * right}
    return min(rules.get(symbol, left + right), COUNTLESS)


class _Expansion:
    """Each operator may reuse its operands. A part with too many terms is an OverflowError."""

    def __init__(self, columns: list[str]) -> None:
        self.factors: dict[str, Any] = {}
        self._columns, self._products = columns, 0

    def leaf(self, token: Any) -> _Sum:
        return self._sum_of(token.to_terms())

    def apply(self, node: Any, operands: list[_Sum]) -> _Sum:
        self._spend(len(operands[-1]) // 8 if operands else 0)
        match node.operator.symbol, *operands:
            case ["."]:
                return self._dot(node.operator)
            case "+", only:
                return only
            case "-", _:
                return {}
            case "+", left, right:
                return _joined(left, right)
            case "-", left, right:
                for key in right:
                    left.pop(key, None)
                return left
            case ":", left, right:
                return self._crossed(left, right)
            case "*", left, right:
                products = self._crossed(left, right)
                return _joined(_joined(left, right), products)
            case ("/", outer, inner) | ("in", inner, outer) if outer:
                self._spend(sum(map(len, outer)) // 16)
                whole = tuple(dict.fromkeys(chain.from_iterable(outer.values())))
                return _joined(outer, self._crossed({frozenset(whole): whole}, inner))
            case "**" | "^", base, power:
                return self._power(base, power)
        raise FormulaParsingError(f"`{node.operator.symbol}` lacks a term to act on")

    def _sum_of(self, terms: Any) -> _Sum:
        texts = [
            tuple(self.factors.setdefault(factor.expr, factor).expr for factor in term.factors)
            for term in terms
        ]
        return {frozenset(term): term for term in texts}

    def _dot(self, operator: Any) -> _Sum:
        if len(self._columns) > MOST_TERMS_OF_A_PART:
            raise OverflowError
        self._spend(20 * len(self._columns))
        context = {
            "__formulaic_variables_available__": self._columns,
            "__formulaic_variables_used_lhs__": [],
        }
        return self._sum_of(operator.to_terms(context=context))

    def _crossed(self, left: _Sum, right: _Sum) -> _Sum:
        found: _Sum = {}
        length = sum(map(len, right))
        for key, term in left.items():
            self._spend(len(right) + (len(term) * len(right) + length) // 16)  # long ones cost more
            for other_key, other in right.items():
                if (product := key | other_key) not in found:
                    found[product] = term + tuple(text for text in other if text not in key)
            if len(found) > MOST_TERMS_OF_A_PART:
                raise OverflowError
        return found

    def _power(self, base: _Sum, exponent: _Sum) -> _Sum:
        texts = next(iter(exponent.values()), ())
        is_whole = len(texts) == 1 and texts[0].isdecimal() and int(texts[0]) > 0
        if not is_whole or self.factors[texts[0]].eval_method.value != "literal":
            raise FormulaParsingError("the power of a sum of terms must be a positive integer")
        found = base
        for _ in range(int(texts[0]) - 1):
            found, last = self._crossed(found, base), found
            if list(found.values()) == list(last.values()):
                break
        return found

    def _spend(self, products: int) -> None:
        self._products += products
        if self._products > MOST_PRODUCTS:
            raise TooLargeError(
                f"formula takes more than {MOST_PRODUCTS:,} products of terms to multiply out, "
                "which is the limit; cross or nest fewer terms, or write each factor once, as in "
                "(a + b + c)**3"
            )


def _joined(left: _Sum, right: _Sum) -> _Sum:
    for key, term in right.items():
        left.setdefault(key, term)
    if len(left) > MOST_TERMS_OF_A_PART:
        raise OverflowError
    return left
