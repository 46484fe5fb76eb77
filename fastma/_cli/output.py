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

import numpy as np

from .._assessment.assess import Assessment
from .._base.checks import Indices
from .._base.frames import unused_name
from .._exact.design import ExactDesign
from .._output.result import Result, shown_efficiencies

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
    prove: bool = False,
) -> Report:
    """`typed` gives the rows of a table of candidates, in place of the design's own settings."""
    summary = _summary(design, criterion, prove)
    columns, rows = typed(design.support) if typed else _points(design)
    if isinstance(design, Result) or (shuffle_seed is None and design._blocks is None):
        last, amounts = (
            ("weight", design.support_weights)
            if isinstance(design, Result)
            else ("runs", design._runs)
        )
        rows = [[*row, amount] for row, amount in zip(rows, amounts.tolist(), strict=True)]
        return Report(summary, [*columns, unused_name(last, columns)], rows)
    order, blocks = design._order(shuffle_seed)
    first = [unused_name(name, columns) for name in ("run", "block")][: 1 + (blocks is not None)]
    rows = [
        [k + 1, *([] if blocks is None else [int(blocks[k])]), *rows[i]]
        for k, i in enumerate(order)
    ]
    return Report(summary, [*first, *columns], rows)


def _summary(design: Result | ExactDesign, criterion: str, prove: bool) -> dict[str, Any]:
    summary: dict[str, Any] = {"criterion": criterion, "value": design.value}
    summary |= (
        {"status": design.status}
        if isinstance(design, Result)
        else {"runs": int(design._runs.sum())}
    )
    summary["efficiency_bound"] = design.efficiency_bound
    if isinstance(design, Result) and design._on_region:
        summary["proven"] = design.proven
    if not design.proven if isinstance(design, Result) else design._doubt:
        summary["note"] = "the bound rests on a search of the region, and is not proven"
    if prove and isinstance(design, ExactDesign):
        summary |= {"optimality_bound": design.optimality_bound, "proven": design.proven}
    if design.efficiencies is not None:
        summary["efficiencies"] = design.efficiencies.tolist()
    return summary


def _points(design: Result | ExactDesign) -> Points:
    """Without settings, they go by their numbers, from 0."""
    if (settings := design._settings) is None:
        return ["candidate"], [[i] for i in design.support.tolist()]
    rows = settings.astype(object).values.tolist()
    if design._on_region:  # without the last digits, which only keep them within the conditions
        rows = [[float(f"{x:.14g}") if isinstance(x, float) else x for x in row] for row in rows]
    return list(map(str, settings.columns)), rows


def _at_least(bound: float) -> str:
    return f"at least {floor(bound * 1e8) / 1e8:.8f}"


_SHOWN: dict[str, tuple[str, Callable[[Any], str]]] = {
    "value": ("value", "{:.9g}".format),
    "efficiency_bound": ("efficiency", _at_least),
    "optimality_bound": ("optimality", _at_least),
    "proven": ("proven", lambda proven: "yes" if proven else "no"),
    "efficiencies": (
        "goals",
        lambda each: shown_efficiencies(np.array(each))[0].split(maxsplit=1)[1],
    ),
}


def as_table(found: Report) -> str:
    ways = [(*_SHOWN.get(name, (name, str)), value) for name, value in found.summary.items()]
    summary = {name: shown(value) for name, shown, value in ways}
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


def assessment_as(form: str, found: Assessment) -> str:
    if form == "table":
        return "\n".join(map(_shown, str(found).split("\n"))) + "\n"
    terms = found.terms.reset_index()
    rows = [
        [None if isinstance(x, float) and not isfinite(x) else x for x in row]
        for row in terms.astype(object).values.tolist()
    ]
    if form == "csv":
        return as_csv(Report({}, list(terms.columns), rows))
    listed = [dict(zip(terms.columns, row, strict=True)) for row in rows]
    return (
        json.dumps(
            {"version": JSON_VERSION, "efficiencies": found.efficiencies, "terms": listed}, indent=2
        )
        + "\n"
    )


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
