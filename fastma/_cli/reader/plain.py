"""A large, regular text file goes to pandas's reader. Anything else is left to the careful one.

Regular means that each row is one line with the same number of cells, and that quotes enclose
whole cells. pandas gives only columns of plain numbers, and the distinct cells of the others, so
every decision about a column is the careful reader's.
"""

from __future__ import annotations

import csv
import io
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._base.checks import Array, Indices
from .body import Body, Cells
from .cells import Cell, Rows, Source, as_cell, split_line
from .numerals import is_number

_BLOCK_BYTES = 2**19
_CHUNK_CELLS = 2**20
_QUOTE, _LF, _CR = b'"\n\r'
# Before version 3.1, pandas rounds the last digit correctly only on request.
_OLD = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD else {}


def plain_body(source: Source, head: Rows) -> PlainBody | None:
    """`head` holds the first rows of data."""
    text, delimiter = source.text, source.delimiter
    if delimiter not in (",", ";", "\t", "|", " ") or _has_lone_returns(text):
        return None
    start = 0
    for _ in range(head[0][0] - 1):
        start = text.index(b"\n", start) + 1
    width, found = len(head[0][1]), []
    for offset, block in _blocks(text, start):
        if (scanned := _scan(block, delimiter, width)) is None:
            return None
        found.append((scanned[0] + offset + 1, scanned[1]))
    ends, kept = map(np.concatenate, zip(*found, strict=True))
    return PlainBody(source, head, np.r_[start, ends], np.flatnonzero(kept))


def _has_lone_returns(text: bytes) -> bool:
    return b"\r" in text and text.count(b"\r") != text.count(b"\r\n")


def _blocks(text: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Whole lines, each with its end."""
    while start < len(text):
        stop = text.find(b"\n", start + _BLOCK_BYTES) + 1 or len(text)
        yield start, text[start:stop] + b"\n" * (text[stop - 1] != _LF)
        start = stop


def _scan(block: bytes, delimiter: str, width: int) -> tuple[Indices, Any] | None:
    """Where the lines end, and which are not blank. None unless they are regular."""
    if delimiter == " " and (block[:1] == b" " or b"  " in block or b"\n " in block):
        return None
    codes = np.frombuffer(block, np.uint8)
    ends, splits = np.flatnonzero(codes == _LF), codes == ord(delimiter)
    starts = np.r_[0, ends[:-1] + 1]
    if (ends - starts).max() > csv.field_size_limit():
        return None
    kept = np.logical_or.reduceat((codes > ord(",")) & (codes < 127) & ~splits, starts)
    if _QUOTE in block:
        quotes = codes == _QUOTE
        inside = np.logical_xor.accumulate(quotes)
        if inside[ends].any() or not _encloses_cells(codes, np.flatnonzero(quotes), delimiter):
            return None
        splits &= ~inside
    for k in np.flatnonzero(~kept):  # no letter or digit of ASCII
        kept[k] = any(split_line(block[starts[k] : ends[k]], delimiter))
    counts = np.add.reduceat(splits, starts, dtype=np.int32)
    return (ends, kept) if (counts[kept] == width - 1).all() else None


def _encloses_cells(codes: Any, quotes: Indices, delimiter: str) -> bool:
    outside = np.r_[codes[quotes[::2] - 1], codes[quotes[1::2] + 1]]
    return bool(np.isin(outside, [ord(delimiter), _QUOTE, _LF, _CR]).all())


class PlainBody(Body):
    def __init__(self, source: Source, head: Rows, bounds: Indices, kept: Indices) -> None:
        """Line k of the data lies between bounds k and k + 1, and `kept` are not blank."""
        super().__init__(head)
        self._text, self._delimiter, self._bounds = source.text, source.delimiter, bounds
        self.lines, self.width = kept + head[0][0], len(head[0][1])
        self._values: dict[int, Array] = {}
        self._fractional: set[int] = set()
        self._with_text: set[int] = set()
        self._decimal = "."

    def row(self, i: int) -> list[Cell]:
        k = self.lines[i] - self.lines[0]
        return split_line(self._text[self._bounds[k] : self._bounds[k + 1]], self._delimiter)

    def cells(self, j: int) -> Cells:
        if j >= self.width:
            return Cells([""], np.zeros(len(self.lines), np.intp))
        if j not in self._columns:
            self.load((), [j], self._decimal)
        return self._columns[j]

    def numbers(self, j: int, decimal: str) -> Array | None:
        return self._values.get(j) if decimal == self._decimal or self.is_whole(j) else None

    def is_whole(self, j: int) -> bool:
        return j in self._values and j not in self._fractional

    def is_numeric(self, j: int) -> bool:
        return j in self._values or (j not in self._with_text and super().is_numeric(j))

    def load(self, numbers: Collection[int], texts: Collection[int], decimal: str) -> None:
        if decimal == self._delimiter:  # which pandas does not allow
            numbers = ()
        texts = [j for j in texts if j < self.width]
        values = {j: np.empty(len(self.lines)) for j in numbers}
        parts, done = defaultdict(list), 0
        for chunk in self._chunks(numbers, texts, decimal):
            for j in texts:
                parts[j].append(pd.factorize(chunk[j].to_numpy()))
            for j in list(values):
                if self._holds_numbers(j, chunk[j]):
                    values[j][done : done + len(chunk)] = chunk[j]
                else:
                    del values[j]
            done += len(chunk)
        self._columns |= {j: _joined(parts[j]) for j in texts}
        self._values |= values
        self._decimal = decimal

    def _holds_numbers(self, j: int, column: pd.Series[Any]) -> bool:
        if column.dtype.kind == "f":
            self._fractional.add(j)
        if column.dtype.kind in "iuf":
            return bool(np.isfinite(column.to_numpy()).all())
        if not all(is_number(as_cell(str(cell))) for cell in column):
            self._with_text.add(j)
        return False

    def _chunks(
        self, numbers: Collection[int], texts: list[int], decimal: str
    ) -> Iterator[pd.DataFrame]:
        """Runs of lines are read apart, so that pandas sees no blank one and holds few at once."""
        if not (numbers or texts):
            return
        size, kept = max(_CHUNK_CELLS // self.width, 1), self.lines - self.lines[0]
        for first in range(0, len(kept), size):
            lines = kept[first : first + size]
            gaps = np.flatnonzero(np.diff(lines) > 1)
            starts, stops = lines[np.r_[0, gaps + 1]], lines[np.r_[gaps, -1]] + 1
            spans = zip(self._bounds[starts], self._bounds[stops], strict=True)
            yield pd.read_csv(
                io.BytesIO(b"".join(self._text[a:b] for a, b in spans)),
                sep=self._delimiter, header=None, usecols=[*numbers, *texts],
                dtype=dict.fromkeys(texts, object), decimal=decimal if numbers else ".",
                na_filter=False, skip_blank_lines=False, skipinitialspace=True, low_memory=False,
                engine="c", **_EXACT,
            )  # fmt: skip


def _joined(parts: list[tuple[Any, Any]]) -> Cells:
    """From the codes and the distinct texts of each chunk."""
    merged = Cells.of(as_cell(text) for _, texts in parts for text in texts)
    offsets = np.cumsum([0, *(len(texts) for _, texts in parts)])
    codes = [merged.codes[codes + k] for (codes, _), k in zip(parts, offsets, strict=False)]
    return Cells(merged.distinct, np.concatenate(codes))
