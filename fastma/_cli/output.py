"""A design as a readable table, CSV or JSON, and files that are written whole or not at all."""

from __future__ import annotations

import csv
import io
import json
import os
import re
from collections.abc import Callable
from datetime import datetime, time
from math import floor, isfinite
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from .._base.checks import Indices
from .._base.frames import run_order, unused_name
from .._drivers.exact import ExactDesign
from .._output.result import Result

JSON_VERSION = 1
# Where a spreadsheet may start a cell, whatever it splits at, and what it then takes for a formula.
CELL_START = r"(^|[;\t\r\n])"
BEFORE_FORMULA = r"(?=[\s\"]*[-=+@\uff1d\uff0b\uff0d\uff20])"


# The names of the columns, and a row for each of some candidates.
Points: TypeAlias = tuple[list[str], list[list[Any]]]


class Numeral(float):
    """A number that is written as it was typed, such as 1.0, where the format has only text."""

    def __init__(self, text: str) -> None:
        self.text = text


class Verbatim(str):
    """Text such as -1.50, which needs no apostrophe: a spreadsheet takes it for a number."""


class Report(NamedTuple):
    summary: dict[str, Any]
    columns: list[str]
    rows: list[list[Any]]


def report(
    design: Result | ExactDesign,
    criterion: str,
    shuffle_seed: int | None,
    typed: Callable[[Indices], Points] | None = None,
) -> Report:
    """`typed` gives the rows of a table of candidates, in place of the design's own settings."""
    summary = {"criterion": criterion, "value": design.value}
    amounts: Any
    if isinstance(design, ExactDesign):
        summary["runs"] = int(design.counts.sum())
        last, amounts = "runs", design.counts[design.support]
    else:
        summary["status"] = design.status
        last, amounts = "weight", design.support_weights
    summary["efficiency_bound"] = design.efficiency_bound
    columns, rows = typed(design.support) if typed else _points(design)
    if shuffle_seed is None:
        rows = [[*row, amount] for row, amount in zip(rows, amounts.tolist(), strict=True)]
        return Report(summary, [*columns, unused_name(last, columns)], rows)
    rows = [[k, *rows[i]] for k, i in enumerate(run_order(amounts, shuffle_seed), 1)]
    return Report(summary, [unused_name("run", columns), *columns], rows)


def _points(design: Result | ExactDesign) -> Points:
    """Without settings, they go by their numbers, from 0."""
    if (settings := design._settings) is None:
        return ["candidate"], [[i] for i in design.support.tolist()]
    return list(map(str, settings.columns)), settings.astype(object).values.tolist()


def as_table(found: Report) -> str:
    summary = dict(found.summary)
    summary["value"] = f"{summary['value']:.9g}"
    summary["efficiency"] = f"at least {floor(summary.pop('efficiency_bound') * 1e8) / 1e8:.8f}"
    cells = [[_shown(_as_typed(cell)) for cell in row] for row in (found.columns, *found.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
    return "\n".join([*(f"{name:11} {text}" for name, text in summary.items()), "", *lines, ""])


def _as_typed(cell: object) -> object:
    if isinstance(cell, datetime):
        return str(cell.date() if cell.time() == time() else cell)
    return Verbatim(cell.text) if isinstance(cell, Numeral) else cell


def _shown(cell: object) -> str:
    """A terminal would obey the control characters in a label."""
    text = f"{cell:.8g}" if isinstance(cell, float) else str(cell)
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def as_csv(found: Report) -> str:
    text = io.StringIO()
    rows = ([_inert(_as_typed(cell)) for cell in row] for row in (found.columns, *found.rows))
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    if isinstance(cell, str) and not isinstance(cell, Verbatim):
        return re.sub(CELL_START + BEFORE_FORMULA, r"\1'", cell)
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    return cell


def as_json(found: Report) -> str:
    summary = dict(found.summary)
    summary["value"] = summary["value"] if isfinite(summary["value"]) else None
    design = [dict(zip(found.columns, row, strict=True)) for row in found.rows]
    whole = {"version": JSON_VERSION, **summary, "design": design}
    return json.dumps(whole, indent=2, default=_as_typed) + "\n"


FORMATS = {"table": as_table, "csv": as_csv, "json": as_json}


def check_targets(targets: list[Path], inputs: list[Path], force: bool) -> None:
    """Before the work, so that none is wasted."""
    if len({path.resolve() for path in targets}) < len(targets):
        raise ValueError("--output and --plot name the same file")
    for path in targets:
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"{path} is not a file in a folder that exists")
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise ValueError(f"{path} is an input, so it is not overwritten")
        if path.is_file() and not force:
            raise ValueError(f"{path} exists; give --force to replace it")


def write_all(contents: dict[Path, bytes]) -> None:
    """Each goes to a draft beside its file, and only when all are there do they replace them."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            if path.exists() and not path.is_file():  # a pipe or a device
                path.write_bytes(data)
                continue
            target = path.resolve()
            draft = target.with_name(f".{target.name}.{os.getpid()}.part")
            with draft.open("xb") as file:
                drafts[draft] = target
                file.write(data)
        for draft, target in drafts.items():
            draft.replace(target)
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
