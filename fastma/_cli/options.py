"""The command line's options."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .reader.cells import Reading
from .reader.dates import ORDERS
from .values import (
    coefficients,
    columns,
    components,
    factor,
    factors_of,
    numbers,
    real,
    terms,
    whole,
    wholes,
)

DESCRIPTION = "Find an optimal experimental design, with a bound on its efficiency."
EXAMPLES = """examples:
  twelve runs for a quadratic surface, as a run sheet in random order
    fastma --factor time=10:30 --factor heat=80:120 --model quadratic --runs 12 --shuffle --output runs.csv

  doses for a logistic model, over two guesses of its coefficients
    fastma --factor dose=0:10:101 --formula dose --family logit --theta=-3,1 --theta=-4,0.8

  doses for a curve, at their best in the worst case
    fastma --factor dose=0:150 --mean "e0 + top*dose/(dose + ed50)" --theta e0=0,top=1,ed50=10:50:3 --maximin

  a mixture of three components
    fastma --mixture oil=0.1:0.5,water,soap --model quadratic --runs 9

  a split plot, in which the oven is set once for each block
    fastma --factor oven=180,200,220 --factor time=10,15,20 --model quadratic --blocks 4,4,4,4 --hard-to-change oven

  your own table of settings; without a formula, its columns are the model's
    fastma settings.xlsx --formula "dose + supplier" --criterion A --format json

A formula, a mean, --where and --total run as Python code. Nothing in a data file ever does.
The exit status is 0 for a design, 1 for one short of --tol or of its proof, and 2 for bad input."""  # noqa: E501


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


def _add_candidates(parser: Parser) -> None:
    add = parser.add_argument_group("candidates").add_argument
    add("table", nargs="?", type=Path, help="a CSV, TSV, xlsx, npy or npz file")
    add("--factor", action="append", type=factor, metavar="NAME=LEVELS",
        help="a range LOW:HIGH, levels LOW:HIGH:COUNT, or a list such as 1,2,5 or "
            "old,new")  # fmt: skip
    add("--mixture", action=Once, type=components, metavar="A,B,C",
        help="the components of a mixture, each with any bounds, as in oil=0.1:0.5")  # fmt: skip
    add("--steps", type=whole, help="keep a mixture's shares to multiples of 1/STEPS")
    add("--where", action="append", metavar="CONDITION",
        help="keep the settings that meet it, such as 'a + b <= 1'; may be repeated")  # fmt: skip
    add("--categorical", action="extend", type=columns, metavar="A,B",
        help="columns or factors that hold labels, each spelling a level")  # fmt: skip
    add("--merge-spellings", action="extend", type=columns, metavar="A,B",
        help="columns of labels in which Acme and acme are one level")  # fmt: skip


def _add_reading(parser: Parser) -> None:
    add = parser.add_argument_group(
        "reading a table, where that is in doubt",
        "For the table of --existing or --assess, they are --existing-sheet, --existing-header "
        "and so on.",
    ).add_argument
    for name, settings in READING.items():
        add(f"--{name}", **settings)
        add(f"--existing-{name}", **settings).help = argparse.SUPPRESS


def _add_goal(parser: Parser) -> None:
    add = parser.add_argument_group("model").add_argument
    add("--formula", action=Once, help="such as 'a*b + I(a**2)'; `backticks` hold any name")
    add(
        "--model",
        action=Once,
        choices=["linear", "interactions", "quadratic"],
        help="in place of --formula",
    )
    add("--mean", action="append",
        help="a nonlinear model, such as 'top*x/(x + ed50)'; may be repeated for "
            "rivals")  # fmt: skip
    add("--family", help="logit, probit, cloglog, poisson, gamma or gamma-log")
    add("--theta", action="append", type=coefficients, metavar="B0,B1",
        help="a guess: B0,B1 or top=1,ed50=25, or several: ed50=10:50:5; may be "
            "repeated")  # fmt: skip
    add("--maximin", action="store_true", help="the best worst case over the guesses and the means")
    add = parser.add_argument_group("design").add_argument
    add("--criterion", type=str.upper, choices=list("DAIEGCP"), help="default D")
    add("--c", action=Once, type=numbers, metavar="C0,C1", help="the vector of criterion C")
    add("--p", type=real, help="the order of criterion P, the p-th mean")
    add("--subset", action="extend", type=terms, metavar="A,B", help="estimate only these terms")
    add("--prior", action=Once, metavar="NUMBER|FILE",
        help="information in hand: so much on each parameter, or a matrix in an npy "
            "file")  # fmt: skip
    add("--spread", action="store_true", help="of all the optimal weights, take the most even")
    add("--tol", type=real, help="the gap to which weights are proven (default 1e-6)")
    add("--time-limit", type=real, metavar="SECONDS")


def _add_runs(parser: Parser) -> None:
    add = parser.add_argument_group("exact designs").add_argument
    add("--runs", type=whole, help="make an exact design of so many runs, in place of weights")
    add("--no-replicates", action="store_true", help="run no candidate twice")
    add("--existing", action=Once, type=Path, metavar="TABLE",
        help="runs already made, such as earlier output")  # fmt: skip
    add("--blocks", action=Once, type=wholes, metavar="5,5,5", help="the sizes of the blocks")
    add("--hard-to-change", action="extend", type=columns, metavar="A,B",
        help="factors that are constant within a block: a split plot")  # fmt: skip
    add("--variance-ratio", type=real, metavar="RATIO",
        help="makes the blocks random, with this variance over that of a run")  # fmt: skip
    add("--total", action="append", metavar="LIMIT",
        help="on a sum over the runs, such as 'cost <= 100'; may stand in for --runs")  # fmt: skip
    add("--cap", action=Once, metavar="NUMBER|COLUMN", help="the most runs of each candidate")
    add("--once-per", action="extend", type=columns, metavar="COLUMN",
        help="at most one run for each of its values, such as each subject")  # fmt: skip
    add("--prove", action="store_true", help="go on until no exact design can be better")
    add("--seed", type=whole, help="for the search and for --shuffle (default 0)")
    add = parser.add_argument_group("judging a design").add_argument
    add("--assess", action=Once, type=Path, metavar="TABLE", help="report on these runs")
    add("--effect", type=real, help="the effect for power, in standard deviations (default 2)")
    add("--alpha", type=real, help="the level of the tests (default 0.05)")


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


_MODELS, _EXACT = ("formula", "model", "mean"), ("runs", "blocks", "total")
# An option, and others without one of which it would be ignored.
_NEEDS = [
    ("family", ("formula", "model")),
    ("theta", ("family", "mean")),
    *((name, ("theta",)) for name in ("family", "mean", "maximin")),
    *((name, _MODELS) for name in ("factor", "mixture")),
    ("steps", ("mixture",)),
    ("hard_to_change", ("blocks",)),
    ("variance_ratio", ("blocks", "assess")),
    *((name, ("assess",)) for name in ("effect", "alpha")),
    *(
        (name, _EXACT)
        for name in ("no_replicates", "existing", "shuffle", "seed", "prove", "cap", "once_per")
    ),
    *((f"existing_{name}", ("existing", "assess")) for name in READING),
]
# An option, and others that do not go with it.
_CLASHES = [
    ("formula", ("model", "mean")),
    ("mean", ("model", "family")),
    ("table", ("factor", "mixture")),
    (
        "assess",
        (
            *_EXACT,
            "criterion",
            "c",
            "p",
            "subset",
            "prior",
            "maximin",
            "tol",
            "spread",
            "time_limit",
        ),
    ),
]


def _flag(name: str) -> str:
    return "a table" if name == "table" else "--" + name.replace("_", "-")


def _check(options: argparse.Namespace) -> None:
    given = {name for name, x in vars(options).items() if x is not None and x is not False}
    if not given & {"table", "factor", "mixture"}:
        raise ValueError("give a table, or --factor, or --mixture (see --help)")
    for name, others in _CLASHES:
        for other in (other for other in others if {name, other} <= given):
            raise ValueError(f"give {_flag(name)} or {_flag(other)}, not both")
    for name, others in _NEEDS:
        if name in given and not given & set(others):
            raise ValueError(f"{_flag(name)} needs {' or '.join(map(_flag, others))}")
    for name in [] if options.table else given & set(READING):
        advice = (
            f"did you mean --existing-{name}?" if given & {"existing", "assess"} else "leave it out"
        )
        raise ValueError(f"--{name} is for a table of candidates; {advice}")
    if "merge_spellings" in given and not options.table:
        raise ValueError("--merge-spellings is for a table of candidates")
    if {"mixture", "categorical"} <= given and "factor" not in given:
        raise ValueError("--categorical is for a table or --factor, and not for --mixture")
    options.exact = bool(given & set(_EXACT))
    for name in given & {"tol", "spread"} if options.exact else ():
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
    for add in (_add_candidates, _add_reading, _add_goal, _add_runs, _add_output):
        add(parser)
    joined: list[str] = []
    for argument in arguments:  # argparse would take "-1,2" for an option
        takes_signs = joined and joined[-1] in ("--theta", "--c", "--formula", "--mean")
        if takes_signs and re.match(r"-[^-]" if joined[-1] == "--mean" else r"-[\d. ]", argument):
            joined[-1] += "=" + argument
        else:
            joined.append(argument)
    options = parser.parse_args(joined)
    _check(options)
    options.categorical, options.existing = (
        options.categorical or [],
        options.existing or options.assess,
    )
    options.merge_spellings, options.typed = options.merge_spellings or [], None
    options.factor = options.factor and factors_of(options.factor, options.categorical)
    return options
