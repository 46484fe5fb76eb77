"""The values of options, from their text."""

from __future__ import annotations

import argparse
import re
from math import isfinite
from typing import Any

import numpy as np

from .reader.naming import column_option

_MOST_LEVELS = 10**7


def whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number") from None


def real(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def names(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def columns(text: str) -> list[str]:
    """Backticks hold a name with a comma."""
    return [(quoted or bare).strip() for quoted, bare in re.findall(r" *`([^`]*)` *|([^,]+)", text)]


def terms(text: str) -> list[str]:
    """A comma inside brackets, as in poly(x, 2), belongs to its term."""
    found: list[str] = []
    for part in text.split(","):
        if found and sum(map(found[-1].count, "([")) > sum(map(found[-1].count, ")]")):
            found[-1] += "," + part
        else:
            found.append(part)
    return [term.strip() for term in found]


def coefficients(text: str) -> list[float] | dict[str, Any]:
    if "=" not in text:
        return numbers(text)
    pairs = [term.rpartition("=")[::2] for term in terms(text)]
    named = {
        name.strip(): _evenly(value) if ":" in value else numbers(value)[0]
        for name, value in pairs
        if name
    }
    if len(named) < len(pairs):
        raise argparse.ArgumentTypeError(f"{text!r} must name each coefficient once, or none")
    return named


def numbers(text: str) -> list[float]:
    values = [_number(part) for part in names(text)]
    if None in values:
        raise argparse.ArgumentTypeError(f"{names(text)[values.index(None)]!r} is not a number")
    return [value for value in values if value is not None]


def _number(text: str) -> float | None:
    try:
        return float(text) if isfinite(float(text)) and "_" not in text else None
    except ValueError:
        return None


def factor(text: str) -> tuple[str, Any]:
    name, _, levels = (part.strip() for part in text.partition("="))
    if not name or not all(names(levels)):
        raise argparse.ArgumentTypeError(
            f"{text!r} must be NAME=LOW:HIGH, NAME=LOW:HIGH:COUNT or NAME=A,B,C"
        )
    if ":" in levels and "," not in levels:
        return name, _interval(levels) if levels.count(":") == 1 else _evenly(levels)
    return name, names(levels)


def _levels(name: str, given: Any, categorical: bool) -> Any:
    if isinstance(given, tuple) and categorical:
        raise ValueError(
            f"--factor {name} is a range, so it cannot be --categorical; list its levels"
        )
    if not isinstance(given[0], str):
        return [f"{level:.15g}" for level in given] if categorical else given
    values = [_number(level) for level in given]
    if categorical or values.count(None) == len(values):
        return given
    if None in values:
        raise ValueError(
            f"--factor {name}: {given[values.index(None)]!r} is not a number; "
            f"if the levels are labels, give {column_option('--categorical', name)}"
        )
    return values


def factors_of(factors: list[tuple[str, list[Any]]], labels: list[str]) -> dict[str, list[Any]]:
    found = {name: _levels(name, given, name in labels) for name, given in factors}
    if len(found) < len(factors):
        raise ValueError("two of the --factor options have the same name")
    for name in set(labels) - set(found):
        raise ValueError(f"--categorical names {name!r}, but the factors are {list(found)}")
    return found


def _evenly(text: str) -> list[float]:
    parts = numbers(text.replace(":", ","))
    if len(parts) != 3 or not parts[2].is_integer() or not 2 <= parts[2] <= _MOST_LEVELS:
        raise argparse.ArgumentTypeError(
            f"{text!r} must be LOW:HIGH:COUNT, with a whole count from 2 to {_MOST_LEVELS:,}"
        )
    low, high, steps = parts[0], parts[1], np.arange(parts[2])
    return [float(f"{level:.15g}") for level in (low * steps[::-1] + high * steps) / steps[-1]]


def wholes(text: str) -> list[int]:
    return list(map(whole, names(text)))


def components(text: str) -> list[tuple[str, tuple[float, float] | None]]:
    """Of a mixture, each with any bounds."""
    parts = [part.partition("=") for part in names(text)]
    return [(name.strip(), _interval(ends) if sign else None) for name, sign, ends in parts]


def _interval(text: str) -> tuple[float, float]:
    ends = numbers(text.replace(":", ","))
    if len(ends) != 2 or ends[0] > ends[1]:
        raise argparse.ArgumentTypeError(f"{text!r} must be LOW:HIGH, with the lower number first")
    return ends[0], ends[1]
