"""From the options to candidates."""

from __future__ import annotations

import re
import unicodedata
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.checks import MOST_COLUMNS
from .._base.extras import require
from .._input.candidates import Candidates, as_table
from .options import READING, reading_of
from .reader.cells import WIDEST, read_cells, require_columns

if TYPE_CHECKING:
    from .settings import Settings

_ARRAYS = (".npy", ".npz")


@contextmanager
def _about(path: Path) -> Iterator[None]:
    """Errors name the file."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None


@contextmanager
def about_existing(path: Path) -> Iterator[None]:
    """Errors and notes name the file, and the options that are for it."""

    def reworded(message: object) -> str:
        return f"{path}: " + re.sub(f"--(?={'|'.join(READING)})", "--existing-", str(message))

    try:
        with warnings.catch_warnings(record=True) as notes:
            yield
    except (ValueError, TypeError) as error:
        raise ValueError(reworded(error)) from None
    for note in notes:
        warnings.warn(reworded(note.message), note.category, stacklevel=1)


def read_array(path: Path, key: str | None) -> Any:
    """An npy file is mapped, not read. Nothing is unpickled."""
    with path.open("rb") as file:
        if file.read(2) not in (b"\x93N", b"PK"):
            raise ValueError("it is not an npy or npz file")
    try:
        loaded = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return loaded
        with loaded:
            if key in loaded.files or (key is None and len(loaded.files) == 1):
                return loaded[key or loaded.files[0]]
    except Exception:  # NumPy has no one error for a damaged file
        raise ValueError("it is damaged, or does not hold a plain array of numbers") from None
    raise ValueError(f"choose one of its arrays {loaded.files} with --sheet")


def is_array(path: Path) -> bool:
    return path.suffix.lower() in _ARRAYS


def _array_settings(path: Path, key: str | None, options: Namespace) -> Any:
    """A data frame, or without a formula the array itself."""
    array = read_array(path, key)
    if not (options.formula or options.where):
        return array if options.runs is None else np.asarray(array)
    require("a table", "cli", "pandas", "formulaic")
    import pandas as pd

    if array.ndim != 2:
        raise ValueError(f"a formula needs a table of settings, not shape {array.shape}")
    require_columns(array.shape[1], WIDEST if options.formula else MOST_COLUMNS)
    return pd.DataFrame(array, columns=[f"x{j + 1}" for j in range(array.shape[1])])


def _check_formula(formula: str | None) -> None:
    """So that a fault in it is not blamed on a file."""
    if formula:
        require("a formula", "cli", "pandas", "formulaic")
        from ..models._formulas.grammar import parse

        parse(formula)


def _table_settings(options: Namespace) -> Settings:
    with _about(options.table):  # before the imports, which take longer than a refusal
        source = read_cells(options.table, reading_of(options))
    require("a table", "cli", "pandas", "formulaic")
    from .settings import Settings

    _check_formula(options.formula)
    with _about(options.table):
        settings = Settings(options, source)
    if options.where:
        settings.keep(options.where)
    with _about(options.table):
        settings.check_last_row()
    if not options.formula:
        settings.note_no_intercept()
    return settings


def _space(options: Namespace) -> Any:
    """Of a grid, a mixture or an array."""
    if options.table:
        with _about(options.table):
            table = _array_settings(options.table, options.sheet, options)
        if not options.where:
            return table
    from ..models import grid, mixture
    from ..models._spaces import as_space
    from .conditions import meets

    if options.mixture:
        space = mixture(options.mixture, 10 if options.steps is None else options.steps)
    else:
        space = as_space(table) if options.table else grid(options.factor)
    if options.where:
        space = space.where(partial(meets, options.where))
    return space if options.formula else space.to_frame()


def _modelled(space: Any, options: Namespace, identifier: str | None, like: Any = None) -> Any:
    """A column of identifiers that had no name stays among the settings, but out of the model."""
    formula = options.formula
    if not formula:
        if identifier not in getattr(space, "columns", ()):
            return space
        return Candidates(as_table(space.drop(columns=identifier))._replace(settings=space))
    from .. import models
    from ..models._formulas.grammar import parse

    if identifier and (grammar := parse(formula)).has_dot:
        left = " + ".join(f"`{name}`" for name in (identifier, *grammar.responses))
        formula = f"{left} ~ {grammar.right}"
    if not options.family:
        return models.linear(formula, space, like=like)
    theta = options.theta if len(options.theta) > 1 else options.theta[0]
    return models.glm(formula, space, options.family, theta, like=like)


def _runs(options: Namespace, space: Any, settings: Settings | None) -> Any:
    if is_array(options.existing):
        return _array_settings(options.existing, options.existing_sheet, options)
    require("a table", "cli", "pandas", "formulaic")
    from .existing import read_rows, read_runs

    if isinstance(space, np.ndarray):
        return read_rows(options)
    return read_runs(options, space.take([0]), settings)


def candidates_and_existing(options: Namespace) -> tuple[Any, Any]:
    """For a table, it also sets `options.typed`, which gives candidates as they were typed."""
    options.formula = options.formula and unicodedata.normalize("NFC", options.formula)
    settings, identifier = None, None
    if options.table and not is_array(options.table):
        settings = _table_settings(options)
        space = settings.frame(whole=bool(options.existing and options.no_replicates))
        options.typed, identifier = settings.written, settings.table.identifier
    else:
        _check_formula(options.formula)
        space = _space(options)
    candidates = _modelled(space, options, identifier)
    if options.existing is None:
        return candidates, None
    with about_existing(options.existing):
        return candidates, _modelled(_runs(options, space, settings), options, identifier, space)
