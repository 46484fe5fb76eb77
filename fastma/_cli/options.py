"""The command line's options."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from math import isfinite
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from .. import __version__

_MOST_LEVELS = 10**7

DESCRIPTION = "Find an optimal experimental design, with a proven bound on its efficiency."
EXAMPLES = """examples:
  twelve runs for a quadratic surface, as a run sheet in random order
    fastma --factor time=10:30:5 --factor heat=80:120:5 --formula "time*heat + I(time**2) + I(heat**2)" --runs 12 --shuffle --output runs.csv

  doses for a logistic model, over two guesses of its coefficients
    fastma --factor dose=0:10:101 --formula dose --family logit --theta=-3,1 --theta=-4,0.8

  a mixture of three components
    fastma --mixture oil,water,soap --steps 10 --formula "0 + (oil + water + soap)**2" --runs 9

  your own table of settings; without a formula, its columns are the model's
    fastma settings.xlsx --formula "dose + supplier" --criterion A --format json

A formula and --where run as Python code. Nothing in a data file ever does.
The exit status is 0 for a design, 1 for one short of --tol, and 2 for bad input."""  # noqa: E501


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see --help)")


def names(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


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


def factor(text: str) -> tuple[str, list[Any]]:
    name, _, levels = (part.strip() for part in text.partition("="))
    if not name or not all(names(levels)):
        raise argparse.ArgumentTypeError(f"{text!r} must be NAME=LOW:HIGH:COUNT or NAME=A,B,C")
    if ":" in levels and "," not in levels:
        return name, _evenly(levels)
    numeric = any(_number(level) is not None for level in names(levels))
    return name, numbers(levels) if numeric else names(levels)


def _evenly(text: str) -> list[float]:
    parts = numbers(text.replace(":", ","))
    if len(parts) != 3 or not parts[2].is_integer() or not 2 <= parts[2] <= _MOST_LEVELS:
        raise argparse.ArgumentTypeError(
            f"{text!r} must be LOW:HIGH:COUNT, with a whole count from 2 to {_MOST_LEVELS:,}"
        )
    low, high, steps = parts[0], parts[1], np.arange(parts[2])
    return [float(f"{level:.15g}") for level in (low * steps[::-1] + high * steps) / steps[-1]]


def _add_candidates(parser: Parser) -> None:
    add = parser.add_argument_group("candidates").add_argument
    add("table", nargs="?", type=Path, help="a CSV, TSV, xlsx, npy or npz file")
    add("--factor", action="append", type=factor, metavar="NAME=LEVELS",
        help="a factor of a grid: LOW:HIGH:COUNT, or a list such as 1,2,5 or old,new")  # fmt: skip
    add("--mixture", type=names, metavar="A,B,C", help="the components of a mixture")
    add("--steps", type=int, help="a mixture's shares are multiples of 1/STEPS (default 10)")
    add("--where", metavar="CONDITION", help="keep the settings that meet it, such as 'a + b <= 1'")
    add = parser.add_argument_group("reading a table, where that is in doubt").add_argument
    add("--encoding", help="such as cp1250")
    add("--delimiter", help="the character between cells, or 'tab'")
    add("--decimal", choices=[".", ","], help="the decimal mark")
    add("--header", type=int, metavar="ROW", help="the row with the names, or 0 for none")
    add("--sheet", help="the sheet of an xlsx file, or the array of an npz file")
    add("--categorical", type=names, default=[], metavar="A,B", help="columns that hold labels")


def _add_goal(parser: Parser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--formula", help="such as 'a*b + I(a**2)'; put names with spaces in `backticks`")
    add("--family", help="logit, probit, cloglog, poisson, gamma or gamma-log")
    add("--theta", action="append", type=numbers, metavar="B0,B1",
        help="a guess of the family's coefficients; repeat it for several")  # fmt: skip
    add = parser.add_argument_group("design").add_argument
    add("--criterion", type=str.upper, choices=list("DAIEGCP"), help="default D")
    add("--c", type=numbers, metavar="C0,C1", help="the vector of criterion C")
    add("--p", type=float, help="the order of criterion P, the p-th mean")
    add("--subset", type=names, metavar="A,B", help="estimate only these terms")
    add("--runs", type=int, help="make an exact design of so many runs, in place of weights")
    add("--no-replicates", action="store_true", help="run no candidate twice")
    add("--existing", type=Path, metavar="TABLE", help="runs already made, such as earlier output")
    add("--tol", type=float, help="the gap to which weights are proven (default 1e-6)")
    add("--time-limit", type=float, metavar="SECONDS")
    add("--seed", type=int, help="for the search and for --shuffle (default 0)")


def _add_output(parser: Parser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--shuffle", action="store_true", help="list the runs one by one, in a random order")
    add("--format", choices=["table", "csv", "json"], help="by default from --output's suffix")
    add("--output", "-o", type=Path, metavar="FILE", help="in place of standard output")
    add("--plot", type=Path, metavar="FILE", help="draw one or two factors to a png, svg or pdf")
    add("--force", action="store_true", help="replace files that exist")
    add("--quiet", action="store_true", help="show no progress on a terminal")
    parser.add_argument("--version", action="version", version=f"fastma {__version__}")


# An option, and another without which it would be ignored.
_NEEDS = {
    "family": ("formula", "theta"),
    "theta": ("family",),
    "factor": ("formula",),
    "mixture": ("formula",),
    "steps": ("mixture",),
    **dict.fromkeys(["no_replicates", "existing", "shuffle", "seed"], ("runs",)),
}


def _check(options: argparse.Namespace) -> None:
    given = {name for name, x in vars(options).items() if x is not None and x is not False}
    if len(given & {"table", "factor", "mixture"}) != 1:
        raise ValueError("give a table, or --factor, or --mixture (see --help)")
    for name in given & set(_NEEDS):
        for other in set(_NEEDS[name]) - given:
            raise ValueError(f"--{name.replace('_', '-')} needs --{other}")
    if {"tol", "runs"} <= given:
        raise ValueError("--tol is for weights, and not for --runs")
    options.criterion = options.criterion or ("C" if options.c else "P" if "p" in given else "D")
    for letter in "cp":
        if (letter in given) != (options.criterion == letter.upper()):
            raise ValueError(f"--criterion {letter.upper()} and --{letter} go together")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = Parser(
        "fastma", description=DESCRIPTION, epilog=EXAMPLES, allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )  # fmt: skip
    for add in (_add_candidates, _add_goal, _add_output):
        add(parser)
    joined: list[str] = []
    for argument in arguments:  # argparse would take "-1,2" for an option
        takes_signs = joined and joined[-1] in ("--theta", "--c", "--formula")
        if takes_signs and re.match(r"-[\d. ]", argument):
            joined[-1] += "=" + argument
        else:
            joined.append(argument)
    options = parser.parse_args(joined)
    _check(options)
    return options
