"""What an xlsx file says beside its values. Openpyxl tells this only of a sheet held in memory."""

from __future__ import annotations

import io
import re
import zipfile
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse

from .run_sheet import MOST_SHEET_COLUMNS

_TRUE = ("1", "true")
# A sheet without these has nothing to tell.
_TELLING = re.compile(rb"hidden|mergeCell|f[\s/>]|(?:ht|width)=.0|\0")
# XlsxWriter signs its files as Excel 2007 does.
_XLSXWRITER = "124519"


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in _TRUE or float(element.get(size) or 1) == 0


class Markup:
    """One sheet's. Rows and columns are numbered from 1."""

    def __init__(self, page: Any) -> None:
        from openpyxl.worksheet.cell_range import CellRange

        self.formulas: dict[tuple[int, int], str | None] = {}  # the value that each has saved
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.merged: list[CellRange] = []
        with page._get_source() as source:
            text, row = source.read(), 0
        for _, element in iterparse(io.BytesIO(text)) if _TELLING.search(text) else ():
            name = _name(element)
            if name == "row":
                row = int(float(element.get("r", row + 1)))
                self._read_row(element, row)
                element.clear()
            elif name == "col" and "min" in element.attrib and _is_hidden(element, "width"):
                last = min(int(element.attrib["max"]), MOST_SHEET_COLUMNS)
                self.hidden_columns.update(range(max(int(element.attrib["min"]), 1), last + 1))
            elif name == "mergeCell":
                self.merged.append(CellRange(element.attrib["ref"]))

    def _read_row(self, element: Element, row: int) -> None:
        from openpyxl.utils import coordinate_to_tuple

        if _is_hidden(element, "ht"):
            self.hidden_rows.add(row)
        column = 0
        for cell in element:
            column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
            parts = {_name(part): part.text for part in cell}
            if "f" in parts:  # empty text is a value, but an empty number is none
                empty = None if cell.get("t", "n") == "n" else ""
                self.formulas[row, column] = parts.get("v") or empty


def awaits_calculation(data: bytes, only_zeros: bool) -> bool:
    """Whether a program that computes nothing wrote it, so that a formula's 0 means nothing.

    Such a program asks for a full calculation on loading. Excel and LibreOffice do not save that
    request. A few others make it although they compute, and then other formulas have values.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [name for name in archive.namelist() if name.lower().endswith("workbook.xml")]
        elements = [element for part in parts for element in fromstring(archive.read(part))]
    settings = next((element.attrib for element in elements if _name(element) == "calcPr"), {})
    asks, signed = settings.get("fullCalcOnLoad") in _TRUE, settings.get("calcId") == _XLSXWRITER
    manual = settings.get("calcMode") == "manual" and settings.get("calcOnSave") in ("0", "false")
    return (asks or manual) if signed else (asks and only_zeros)
