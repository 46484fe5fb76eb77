"""What a formula's text says, and the forms that would not mean what they seem to."""

from __future__ import annotations

import re
import unicodedata
from bisect import bisect_right
from collections import Counter
from collections.abc import Container, Iterator, Mapping
from functools import lru_cache
from itertools import islice, pairwise
from typing import Any, NamedTuple, TypeAlias

from formulaic.errors import FormulaicError
from formulaic.parser.algos.tokenize import tokenize

from .._limits import MOST_CHARACTERS, TooLargeError

# In Python code: a quoted name, or a plain one that is not called. Other strings are skipped.
_NAME = re.compile(
    r"""`([^`]*)`|\bQ\(\s*["'](.*?)["']\s*\)|"[^"]*"|'[^']*'|(?<![\w.])(\w+)\b(?!\s*\(|\s*=[^=])"""
)
_LABELLED = re.compile(r"C\(\s*(?:`([^`]*)`|(\w+))\s*[,)]")
_STRING = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
_WORD = re.compile(rf"`[^`]*`|{_STRING}|(?<![\w.])\w+(?P<call>(?=\s*\())?")
_CARET = re.compile(rf"(`[^`]*`|{_STRING})|\^")
# A factor called C would hide the function C, so each function has a second name.
FUNCTION = "_function_"

# Names that stand in for others in a formula's Python code, and the text that each replaced.
Aliases: TypeAlias = Mapping[str, str]


class Grammar(NamedTuple):
    right: str  # the text after any "~"
    named: frozenset[str]
    labels: frozenset[str]  # named only as in C(x)
    responses: frozenset[str]
    has_dot: bool

    def uses(self, column: str) -> bool:
        return column in self.named or (self.has_dot and column not in self.responses)


def parse(formula: object) -> Grammar:
    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string, not {formula!r}")
    if len(formula) > MOST_CHARACTERS:
        raise TooLargeError(
            f"formula has {len(formula):,} characters, and the limit is {MOST_CHARACTERS:,}; use "
            "fewer terms, or write . for all the factors and (a + b + c)**2 for their pairs"
        )
    tokens = _tokens(formula)
    marks = [t for t in tokens if t.kind.value == "operator" and {"~", "|"} & set(t.token)]
    if "".join(mark.token for mark in marks).count("~") > 1 or any("|" in m.token for m in marks):
        raise ValueError(f"formula {formula!r} has several parts; give one right-hand side")
    cut = formula.index("~", marks[0].source_start or 0) if marks else -1
    left, right = _tokens(formula[: max(cut, 0)]), _tokens(formula[cut + 1 :])
    _refuse_idle_powers(formula[cut + 1 :], right)
    _refuse_idle_products(formula[cut + 1 :], right)
    _refuse_carets(right)
    named = Counter(name for token in right for name in _names(token))
    labelled = Counter(name for token in right if (name := labelled_column(token.token)))
    return Grammar(
        formula[cut + 1 :],
        frozenset(named),
        frozenset(name for name in labelled if labelled[name] == named[name]),
        frozenset(name for token in left for name in _names(token)),
        any(token.token == "." for token in right),
    )


def labelled_column(factor: str) -> str | None:
    """The x of C(x)."""
    return found[1] or found[2] if (found := _LABELLED.match(factor)) else None


def with_aliases(
    formula: str, factors: Container[str], functions: Container[str]
) -> tuple[str, Aliases]:
    """The formula with a plain name of its own for each quoted factor and each hidden function.

    The library would spell both `Na+` and `Na-` as Na_, and file their centres under that name.
    """
    spans = [
        (t.source_start or 0, t.source_end) for t in _tokens(formula) if t.kind.value == "python"
    ]
    aliases: dict[str, str] = {}

    def renamed(match: re.Match[str]) -> str:
        text, called = match[0], match["call"] is not None
        last = bisect_right(spans, match.start(), key=lambda span: span[0])
        in_code = last > 0 and match.start() <= spans[last - 1][1]
        if not in_code or text.strip("`") not in factors:
            return text
        if called and text in functions:
            return aliases.setdefault(text, FUNCTION + text)
        if text[0] == "`" or unicodedata.normalize("NFKC", text) != text:
            return aliases.setdefault(text, f"_factor_{len(aliases)}_")
        return text

    return _WORD.sub(renamed, formula), {alias: text for text, alias in aliases.items()}


def as_written(code: str, aliases: Aliases) -> str:
    return re.sub(r"\w+", lambda word: aliases.get(word[0], word[0]), code)


@lru_cache(maxsize=2)
def _tokens(text: str) -> list[Any]:
    try:
        return list(tokenize(text))
    except FormulaicError as error:
        raise ValueError(f"formula {text!r}: {str(error).splitlines()[0]}") from error


def _names(token: Any) -> list[str]:
    if token.kind.value == "python":
        return [name for groups in _NAME.findall(token.token) for name in groups if name]
    return [token.token] if token.kind.value == "name" and token.token != "." else []


def _refuse_carets(tokens: list[Any]) -> None:
    """In Python code, R's power is an exclusive or."""
    for code in (token.token for token in tokens if token.kind.value == "python"):
        if (power := _CARET.sub(lambda match: match[1] or "**", code)) != code:
            raise ValueError(
                f"in the formula's term {code}, ^ is not a power; write {power} "
                "(or, to ask whether two conditions differ, !=)"
            )


def _refuse_idle_powers(text: str, tokens: list[Any]) -> None:
    """A power crosses terms with each other, so that of one term is that term."""
    operands = list(_operands(tokens))
    for k, (operator, power) in enumerate(pairwise(tokens[1:]), 1):
        if operator.token not in ("**", "^"):
            continue
        start, terms = operands[k - 1]
        if len(terms) == 1 and terms != {"."}:
            shown = "".join(token.token for token in tokens[start:k])
            raise ValueError(
                f"in the formula {text.strip()!r}, {shown}{operator}{power} means only {shown}; "
                f"for a power, write I({shown}**{power})"
            )


def _refuse_idle_products(text: str, tokens: list[Any]) -> None:
    """A term crossed with itself is that term. In a:b * b:c, the b's are not what * crosses."""
    words = ["", *(token.token for token in tokens), ""]
    for before, left, operator, right, after in zip(*(words[k:] for k in range(5)), strict=False):
        crossed = operator == ":" or (operator == "*" and ":" not in (before, after))
        if crossed and left == right != "." and not left.isdigit():
            raise ValueError(
                f"in the formula {text.strip()!r}, {left}{operator}{left} means only {left}; "
                f"for a square, write I({left}**2)"
            )


def _operands(tokens: list[Any]) -> Iterator[tuple[int, set[str]]]:
    """Where the operand that ends with each token starts, and its factors, or a few of many."""
    brackets: list[tuple[int, set[str]]] = []
    for k, token in enumerate(tokens):
        is_factor = token.kind.value in ("name", "python") or token.token == "."
        start, factors = k, {token.token} if is_factor else set()
        if token.kind.value == "context" and token.token not in ")]":
            brackets.append((k, set()))
        elif token.kind.value == "context" and brackets:
            start, factors = brackets.pop()
        if brackets and len(brackets[-1][1]) < 2:
            brackets[-1][1].update(islice(factors, 2))
        yield start, factors
