"""The values in one sheet of an xlsx file."""

from __future__ import annotations

import io
import warnings
import zipfile
from datetime import timedelta
from typing import Any

from .._extras import require


def read_sheet(data: bytes, name: str | None, most_bytes: int) -> list[list[Any]]:
    """A hidden sheet is read only if it is named."""
    require("an xlsx file", "cli", "openpyxl")
    sheets, has_formulas = _load(data, most_bytes, data_only=True)
    written = _load(data, most_bytes, data_only=False)[0] if has_formulas else sheets
    filled = [title for title, (rows, _) in written.items() if _has_values(rows)]
    shown = [title for title in filled if sheets[title][1]] or filled
    if name not in filled and (name is not None or len(shown) > 1):
        raise ValueError(f"choose one of its sheets {filled} with --sheet")
    if not filled:
        return []
    pairs = zip(sheets[name or shown[0]][0], written[name or shown[0]][0], strict=True)
    return [list(map(_value, saved, typed)) for saved, typed in pairs]


def _load(data: bytes, most_bytes: int, data_only: bool) -> tuple[dict[str, Any], bool]:
    """Each sheet's cells and whether it is visible, and whether any may hold a formula."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if sum(entry.file_size for entry in archive.infolist()) > most_bytes:
                raise OverflowError(f"unpacked, it passes the limit of {most_bytes:,} bytes")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
            sheets = {}
            for page in book.worksheets:
                page.reset_dimensions()
                sheets[page.title] = list(page.rows), page.sheet_state == "visible"
            return sheets, any(b"f>" in archive.read(part) for part in archive.namelist())
    except Exception as error:  # the library has no one error for a damaged file
        raise ValueError(f"it is not a readable xlsx file: {error}") from None


def _has_values(rows: list[Any]) -> bool:
    return any(cell.value is not None for row in rows for cell in row)


def _value(saved: Any, typed: Any) -> Any:  # noqa: ANN401
    if saved.value is None and saved.data_type == "n" and typed.data_type == "f":
        raise ValueError(
            f"row {typed.row}, column {typed.column} has a formula with no saved value; "
            "open the file in a spreadsheet program, and save it"
        )
    if isinstance(saved.value, timedelta):  # as it is shown, where str() would count days
        minutes, seconds = divmod(round(saved.value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return saved.value
