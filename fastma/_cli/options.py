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
from .reader.cells import Reading
from .reader.dates import ORDERS
from .reader.naming import column_option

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


READING: dict[str, dict[str, Any]] = {
    "encoding": {"help": "such as cp1250 or gbk"},
    "delimiter": {"help": "the character between cells, or 'tab'"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark, . or ,"},
    "dates": {"choices": list(ORDERS), "help": "the order of day, month and year"},
    "header": {"type": whole, "metavar": "ROW", "help": "the row with the names, or 0 for none"},
    "sheet": {"help": "the sheet of an xlsx file, or the array of an npz file"},
}


def reading_of(options: argparse.Namespace, prefix: str = "") -> Reading:
    return Reading(**{name: getattr(options, prefix + name) for name in READING})


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see --help)")


class Once(argparse.Action):
    """For an option whose repeats might be expected to add up."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: Any = None) -> None:
        if getattr(options, self.dest) is not None:
            parser.error(f"{flag} is given twice")
        setattr(options, self.dest, value)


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


def coefficients(text: str) -> list[float] | dict[str, float]:
    if "=" not in text:
        return numbers(text)
    pairs = [term.rpartition("=")[::2] for term in terms(text)]
    named = {name.strip(): numbers(value)[0] for name, value in pairs if name}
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


def factor(text: str) -> tuple[str, list[Any]]:
    name, _, levels = (part.strip() for part in text.partition("="))
    if not name or not all(names(levels)):
        raise argparse.ArgumentTypeError(f"{text!r} must be NAME=LOW:HIGH:COUNT or NAME=A,B,C")
    if ":" in levels and "," not in levels:
        return name, _evenly(levels)
    return name, names(levels)


def _levels(name: str, given: list[Any], categorical: bool) -> list[Any]:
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


def _grid_factors(factors: list[tuple[str, list[Any]]], labels: list[str]) -> dict[str, list[Any]]:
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


def _add_candidates(parser: Parser) -> None:
    add = parser.add_argument_group("candidates").add_argument
    add("table", nargs="?", type=Path, help="a CSV, TSV, xlsx, npy or npz file")
    add("--factor", action="append", type=factor, metavar="NAME=LEVELS",
        help="a factor of a grid: LOW:HIGH:COUNT, or a list such as 1,2,5 or old,new")  # fmt: skip
    add("--mixture", action=Once, type=names, metavar="A,B,C", help="the components of a mixture")
    add("--steps", type=whole, help="a mixture's shares are multiples of 1/STEPS (default 10)")
    add("--where", action="append", metavar="CONDITION",
        help="keep the settings that meet it, such as 'a + b <= 1'; may be repeated")  # fmt: skip
    add("--categorical", action="extend", type=columns, metavar="A,B",
        help="columns or factors that hold labels, each spelling a level")  # fmt: skip
    add("--merge-spellings", action="extend", type=columns, metavar="A,B",
        help="columns of labels in which Acme and acme are one level")  # fmt: skip


def _add_reading(parser: Parser) -> None:
    add = parser.add_argument_group(
        "reading a table, where that is in doubt",
        "For the table of --existing, they are --existing-sheet, --existing-header and so on.",
    ).add_argument
    for name, settings in READING.items():
        add(f"--{name}", **settings)
        add(f"--existing-{name}", **settings).help = argparse.SUPPRESS


def _add_goal(parser: Parser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--formula", action=Once, help="such as 'a*b + I(a**2)'; `backticks` hold any name")
    add("--family", help="logit, probit, cloglog, poisson, gamma or gamma-log")
    add("--theta", action="append", type=coefficients, metavar="B0,B1",
        help="a guess of the coefficients, or Intercept=B0,x=B1; may be repeated")  # fmt: skip
    add = parser.add_argument_group("design").add_argument
    add("--criterion", type=str.upper, choices=list("DAIEGCP"), help="default D")
    add("--c", action=Once, type=numbers, metavar="C0,C1", help="the vector of criterion C")
    add("--p", type=real, help="the order of criterion P, the p-th mean")
    add("--subset", action="extend", type=terms, metavar="A,B", help="estimate only these terms")
    add("--runs", type=whole, help="make an exact design of so many runs, in place of weights")
    add("--no-replicates", action="store_true", help="run no candidate twice")
    add("--existing", action=Once, type=Path, metavar="TABLE",
        help="runs already made, such as earlier output")  # fmt: skip
    add("--spread", action="store_true", help="of all the optimal weights, take the most even")
    add("--tol", type=real, help="the gap to which weights are proven (default 1e-6)")
    add("--time-limit", type=real, metavar="SECONDS")
    add("--seed", type=whole, help="for the search and for --shuffle (default 0)")


def _add_output(parser: Parser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--shuffle", action="store_true", help="list the runs one by one, in a random order")
    add("--format", choices=["table", "csv", "json", "xlsx"],
        help="by default from --output's suffix")  # fmt: skip
    add("--output", "-o", type=Path, metavar="FILE", help="in place of standard output")
    add("--plot", type=Path, metavar="FILE",
        help="draw a panel for each pair of factors, as png, svg or pdf")  # fmt: skip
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
    **{f"existing_{name}": ("existing",) for name in READING},
}


def _check(options: argparse.Namespace) -> None:
    given = {name for name, x in vars(options).items() if x is not None and x is not False}
    if len(given & {"table", "factor", "mixture"}) != 1:
        raise ValueError("give a table, or --factor, or --mixture (see --help)")
    for name in given & set(_NEEDS):
        for other in set(_NEEDS[name]) - given:
            raise ValueError(f"--{name.replace('_', '-')} needs --{other}")
    for name in [] if options.table else given & set(READING):
        advice = f"did you mean --existing-{name}?" if options.existing else "leave it out"
        raise ValueError(f"--{name} is for a table of candidates; {advice}")
    if "merge_spellings" in given and not options.table:
        raise ValueError("--merge-spellings is for a table of candidates")
    if {"mixture", "categorical"} <= given:
        raise ValueError("--categorical is for a table or --factor, and not for --mixture")
    for name in given & {"tol", "spread"} if "runs" in given else ():
        raise ValueError(f"--{name} is for weights, and not for --runs")
    options.criterion = options.criterion or ("C" if options.c else "P" if "p" in given else "D")
    for letter in "cp":
        if (letter in given) != (options.criterion == letter.upper()):
            raise ValueError(f"--criterion {letter.upper()} and --{letter} go together")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = Parser(
        "fastma", description=DESCRIPTION, epilog=EXAMPLES, allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )  # fmt: skip
    for add in (_add_candidates, _add_reading, _add_goal, _add_output):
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
    options.categorical = options.categorical or []
    options.merge_spellings, options.typed = options.merge_spellings or [], None
    options.factor = options.factor and _grid_factors(options.factor, options.categorical)
    return options
