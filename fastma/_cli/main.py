"""The `fastma` command."""

from __future__ import annotations

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from .._base.extras import require
from .._drivers.exact import ExactDesign, exact_design
from .._drivers.solve import solve
from .._input.criteria import AOptimal, COptimal, Criterion, DOptimal, EOptimal, PMean
from .._output.result import Result
from .messages import of_error, reworded
from .numbered import with_numbered_runs
from .options import parse
from .output import FORMATS, check_targets, report, write_all
from .sources import candidates_and_existing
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
    design = _design(candidates, existing, options)
    seed = (options.seed or 0) if options.shuffle else None
    found = report(design, options.criterion, seed, options.typed)
    if form == "xlsx":
        counted = options.runs is not None and not options.shuffle
        files = {options.output: as_workbook(found, counted)}
    else:
        text = FORMATS[form](found)
        files = {options.output: text.encode()} if options.output else {}
    if options.plot:
        files[options.plot] = _picture(design, candidates, options.plot.suffix)
    write_all(files)
    if not options.output:
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)
    return int(isinstance(design, Result) and not design.success)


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
    if options.runs is None:
        tol = 1e-6 if options.tol is None else options.tol
        return solve(
            candidates, criterion, tol=tol, time_limit=options.time_limit, spread=options.spread,
            progress=progress,
        )  # fmt: skip
    if progress:
        print(f"searching for the best {options.runs} runs", file=sys.stderr, flush=True)
    return exact_design(
        candidates, options.runs, criterion, replicates=not options.no_replicates,
        existing=existing, time_limit=options.time_limit, seed=options.seed or 0,
    )  # fmt: skip


def _picture(design: Result | ExactDesign, candidates: Any, suffix: str) -> bytes:
    from matplotlib.figure import Figure

    from ..plot import _design as drawing

    if design._settings is None:
        raise ValueError(
            "--plot needs the settings of factors, which an array lacks; give --formula"
        )
    size = drawing.figure_size(drawing.count_factors(candidates))
    figure, data = Figure(size, layout="constrained"), io.BytesIO()
    drawing.design(design, candidates, ax=figure.subplots())
    figure.savefig(data, format=suffix[1:].lower(), dpi=130)
    return data.getvalue()
