"""The values in one sheet of an xlsx file."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from ..._base.extras import require
from .markup import Markup, awaits_calculation
from .merged import fill_merged
from .run_sheet import FORMAT, FORMAT_LABEL, SUMMARY, unescaped

_MOST_LISTED = 6


def read_sheet(data: bytes, name: str | None, most_bytes: int) -> list[list[Any]]:
    """A hidden sheet is read only if it is named."""
    require("an xlsx file", "cli", "openpyxl")
    import openpyxl

    with _damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
    if size > most_bytes:
        raise ValueError(
            f"unpacked, it passes the limit of {most_bytes:,} bytes; save the sheet as CSV"
        )
    with _damage():
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        filled = {page.title: page for page in book.worksheets if _is_filled(page)}
        version = _version(filled.get(SUMMARY))
    if (page := _chosen(filled, name, version)) is None:
        return []
    with _damage():
        rows, markup = [list(map(_value, row)) for row in page.values], Markup(page)
        unsaved = _unsaved(markup, data)
    if unsaved:
        raise ValueError(
            f"row {unsaved[0]}, column {unsaved[1]} has a formula with no saved value; open the "
            "file in a spreadsheet program, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 "
            "in LibreOffice), and save it"
        )
    _note_merged(fill_merged(rows, markup.merged))
    _note_hidden(rows, markup)
    return rows


@contextmanager
def _damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except MemoryError:
        raise
    except Exception:  # the library has no one error for a damaged file
        raise ValueError(
            "it is not a readable xlsx file; open it in a spreadsheet program, and save it as "
            ".xlsx or CSV"
        ) from None


def _is_filled(page: Any) -> bool:
    page.reset_dimensions()  # some programs state them wrongly
    has_values = any(value is not None for row in page.values for value in row)
    return has_values or bool(Markup(page).formulas)


def _version(summary: Any) -> float | None:
    """Of a run sheet that fastma wrote."""
    match summary and next(summary.values, None):
        case [label, int() | float() as version, *_] if label == FORMAT_LABEL:
            return version
    return None


def _chosen(filled: dict[str, Any], name: str | None, version: float | None) -> Any:
    if version is not None and version > FORMAT:
        raise ValueError(
            f"it is a run sheet of format {version:g}, and this version of fastma reads up to "
            f"{FORMAT}; upgrade fastma"
        )
    tables = [title for title in filled if version is None or title != SUMMARY]
    shown = [title for title in tables if filled[title].sheet_state == "visible"] or tables
    if name not in filled and (name is not None or len(shown) > 1):
        raise ValueError(f"choose one of its sheets {tables} with --sheet")
    return filled[name or shown[0]] if name or shown else None


def _value(saved: Any) -> Any:
    if isinstance(saved, timedelta):  # as it is shown, where str() would count days
        minutes, seconds = divmod(round(saved.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return unescaped(saved) if isinstance(saved, str) else saved


def _unsaved(markup: Markup, data: bytes) -> tuple[int, int] | None:
    """The first formula with no value, or with the 0 that stands in for one."""
    saved = markup.formulas
    zeros = [place for place, text in saved.items() if re.fullmatch(r"0(\.0*)?", text or "")]
    lacking = [place for place, text in saved.items() if text is None]
    if zeros and awaits_calculation(data, only_zeros=len(zeros) == len(saved)):
        lacking += zeros
    return min(lacking, default=None)


def _listed(noun: str, entries: Sequence[Any], spelled: Callable[[Any], str] = str) -> str:
    """With its verb, as in "rows 3, 4 are"."""
    more = f" and {len(entries) - _MOST_LISTED:,} more" * (len(entries) > _MOST_LISTED)
    text = ", ".join(map(spelled, entries[:_MOST_LISTED])) + more
    return f"{noun}s {text} are" if len(entries) > 1 else f"{noun} {text} is"


def _note_merged(ranges: list[str]) -> None:
    if ranges:
        text = f"{_listed('the range', ranges)} merged, so a range's value is read in each cell"
        warnings.warn(text, stacklevel=1)


def _note_hidden(rows: list[list[Any]], markup: Markup) -> None:
    """Only what holds values is worth a note."""
    from openpyxl.utils import get_column_letter

    def filled(row: list[Any]) -> list[int]:
        return [j for j, value in enumerate(row, 1) if value not in (None, "")]

    if hidden := [i for i, row in enumerate(rows, 1) if i in markup.hidden_rows and filled(row)]:
        warnings.warn(
            f"{_listed('row', hidden)} hidden or filtered out, but still read; to leave a row "
            "out, delete it",
            stacklevel=1,
        )
    columns = markup.hidden_columns
    if hidden := sorted(columns and columns & {j for row in rows for j in filled(row)}):
        text = f"{_listed('column', hidden, get_column_letter)} hidden, but still read"
        warnings.warn(text, stacklevel=1)
