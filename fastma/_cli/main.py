"""The `fastma` command."""

from __future__ import annotations

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._assessment.assess import Assessment, assess
from .._base.extras import require
from .._drivers.solve import solve
from .._exact.design import ExactDesign
from .._exact.driver import exact_design
from .._input.candidates import source_of
from .._input.criteria import AOptimal, COptimal, Criterion, DOptimal, EOptimal, PMean
from .._input.goals import Goals
from .._input.problem import as_problem
from .._output.result import Result
from .messages import of_error, reworded
from .numbered import with_numbered_runs
from .options import parse
from .output import FORMATS, assessment_as, check_targets, report, write_all
from .sources import candidates_and_existing, is_array, read_array
from .xlsx.run_sheet import as_workbook, check_workbook

_PICTURES = (".png", ".svg", ".pdf")
_LONGEST_LINE = 600


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status. A failure prints one line, and nothing else."""
    options = None
    try:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always", UserWarning)
            options = parse(sys.argv[1:] if arguments is None else arguments)
            status = _run(options)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except (OSError, ValueError, TypeError, ImportError, MemoryError, ArithmeticError) as error:
        _say("error", of_error(error, options))
        return 2
    # The other kinds of warning are for programmers.
    texts = (str(note.message) for note in notes if issubclass(note.category, UserWarning))
    for text in dict.fromkeys(texts):
        _say("note", reworded(text, options))
    return status


def _say(kind: str, text: str) -> None:
    if len(text) > _LONGEST_LINE:  # the remedy comes last
        text = f"{text[: _LONGEST_LINE // 2]} ... {text[-_LONGEST_LINE // 2 :]}"
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    print(f"fastma: {kind}: {line}", file=sys.stderr)


def _run(options: Namespace) -> int:
    form = _checked_format(options)
    candidates, existing = with_numbered_runs(options) or candidates_and_existing(options)
    if options.assess:
        return _assess(candidates, existing, form, options)
    design = _design(candidates, existing, options)
    seed = (options.seed or 0) if options.shuffle else None
    found = report(design, options.criterion, seed, options.typed, options.prove)
    counted = options.exact and not (options.shuffle or options.blocks)
    data = as_workbook(found, counted) if form == "xlsx" else FORMATS[form](found).encode()
    _deliver(data, options.plot and _picture(design, candidates, options.plot.suffix), options)
    return int(
        not design.success if isinstance(design, Result) else options.prove and not design.proven
    )


def _assess(candidates: Any, runs: Any, form: str, options: Namespace) -> int:
    given = {name: vars(options)[name] for name in ("effect", "alpha", "variance_ratio")}
    found = assess(candidates, runs, **{name: x for name, x in given.items() if x is not None})
    _deliver(
        assessment_as(form, found).encode(),
        options.plot and _picture(found, None, options.plot.suffix),
        options,
    )
    return 0


def _deliver(data: bytes, picture: bytes | None, options: Namespace) -> None:
    files = {options.output: data, options.plot: picture or b""}
    write_all({path: content for path, content in files.items() if path})
    if not options.output:
        encoding = sys.stdout.encoding or "utf-8"
        print(
            data.decode().encode(encoding, "backslashreplace").decode(encoding), end="", flush=True
        )


def _checked_format(options: Namespace) -> str:
    targets = [path for path in (options.output, options.plot) if path]
    check_targets(
        targets, [path for path in (options.table, options.existing) if path], options.force
    )
    if options.plot:
        require("--plot", "plot", "matplotlib")
        if options.plot.suffix.lower() not in _PICTURES:
            raise ValueError(f"--plot must name a file that ends in one of {', '.join(_PICTURES)}")
    suffix = options.output.suffix.lower()[1:] if options.output else ""
    if not options.format and suffix in ("xls", "xlsm", "xlsb", "ods", "tsv", "npy", "npz"):
        raise ValueError(f"--output can be xlsx, csv, json or a readable table, but not {suffix}")
    form = str(options.format or (suffix if suffix in (*FORMATS, "xlsx") else "table"))
    if form == "xlsx" and options.assess:
        raise ValueError(
            "the report of --assess can be csv, json or a readable table, but not xlsx"
        )
    if form == "xlsx":
        check_workbook(options.output, options.runs)
    elif suffix == "xlsx":
        text = f"{options.output} holds text, as --format says; for a workbook, leave that out"
        warnings.warn(text, stacklevel=1)
    return form


def _criterion(options: Namespace) -> str | Criterion:
    letter, subset = options.criterion, options.subset
    if subset and letter not in "DAEP":
        raise ValueError(f"--subset is for the criteria D, A, E and P, not {letter}")
    subset = subset and [int(name) if name.isdecimal() else name for name in subset]
    if letter in "CP":
        return COptimal(options.c) if letter == "C" else PMean(options.p, subset=subset)
    named = {"D": DOptimal, "A": AOptimal, "E": EOptimal}
    return named[letter](subset=subset) if subset else str(letter)


def _design(candidates: Any, existing: Any, options: Namespace) -> Result | ExactDesign:
    criterion, progress = _criterion(options), sys.stderr.isatty() and not options.quiet
    prior = None if options.prior is None else _prior(options.prior, candidates)
    if not options.exact:
        tol = 1e-6 if options.tol is None else options.tol
        return solve(
            candidates, criterion, tol=tol, time_limit=options.time_limit, spread=options.spread,
            prior=prior, progress=progress,
        )  # fmt: skip
    return exact_design(
        candidates, options.runs, criterion, replicates=not options.no_replicates,
        existing=existing, time_limit=options.time_limit, seed=options.seed or 0, prior=prior,
        blocks=options.blocks, hard_to_change=options.hard_to_change or (),
        variance_ratio=options.variance_ratio, prove=options.prove, progress=progress,
        **options.limits,
    )  # fmt: skip


def _prior(given: str, candidates: Any) -> Any:
    if is_array(Path(given)):
        return read_array(Path(given), None)
    try:
        size = float(given)
    except ValueError:
        raise ValueError(f"--prior must be a number or an npy file, not {given!r}") from None
    if isinstance(candidates, Goals):
        return [size * np.eye(goal.tables[0].d) for goal in candidates._goals]
    if (source := source_of(candidates)) is not None:
        return size * np.eye(source.rows(np.zeros(1, np.intp)).shape[1])
    return size * np.eye(as_problem(candidates, "D").tables[0].d)


def _picture(design: Result | ExactDesign | Assessment, candidates: Any, suffix: str) -> bytes:
    from matplotlib.figure import Figure

    from .. import plot
    from ..plot._design import count_factors, figure_size

    if isinstance(design, Assessment):
        left, right = (figure := Figure((11, 4.5), layout="constrained")).subplots(1, 2)
        plot.fraction_of_design_space(design, ax=left)
        plot.correlations(design, ax=right)
    elif design._settings is None:
        raise ValueError(
            "--plot needs the settings of factors, which an array lacks; give --formula"
        )
    else:
        figure = Figure(figure_size(count_factors(candidates)), layout="constrained")
        plot.design(design, candidates, ax=figure.subplots())
    figure.savefig(data := io.BytesIO(), format=suffix[1:].lower(), dpi=130)
    return data.getvalue()
