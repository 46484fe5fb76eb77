"""From the options to candidates."""

from __future__ import annotations

import re
import unicodedata
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.checks import MOST_COLUMNS
from .._base.extras import require
from .._input.candidates import Candidates, as_table
from .._input.goals import Goals
from .options import READING, reading_of
from .reader.cells import WIDEST, read_cells, require_columns

if TYPE_CHECKING:
    from .settings import Settings

_ARRAYS, _STEPS = (".npy", ".npz"), 10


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
        return np.asarray(array) if options.exact or options.assess else array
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
    from ..models import mixture, region
    from ..models._spaces import as_space
    from .conditions import meets

    space = as_space(table) if options.table else region(options.factor) if options.factor else None
    if options.mixture:
        # Only on a lattice can runs be told apart.
        steps = _STEPS if options.steps is None and options.no_replicates else options.steps
        bounds = {name: ends for name, ends in options.mixture if ends}
        blends = mixture([name for name, _ in options.mixture], steps, bounds=bounds)
        space = blends if space is None else blends * space
    assert space is not None
    if options.where and space._is_stored:
        space = space.where(partial(meets, options.where))
    else:
        space = reduce(lambda whole, condition: whole.where(condition), options.where or (), space)
    return space if options.formula else space.to_frame()


def _modelled(space: Any, options: Namespace, identifier: str | None, like: Any = None) -> Any:
    if options.formula:
        from .model import modelled

        return modelled(space, options, identifier, like)
    if identifier not in getattr(space, "columns", ()):
        return space
    return Candidates(as_table(space.drop(columns=identifier))._replace(settings=space))


def _limits(options: Namespace, space: Any, settings: Settings | None) -> dict[str, Any]:
    if not (options.total or options.cap or options.once_per):
        return {}
    require("a limit", "cli", "pandas", "formulaic")
    from ..models._spaces import as_space
    from .limits import limits_of

    if isinstance(space, np.ndarray):
        space = {f"x{j + 1}": x for j, x in enumerate(space.reshape(len(space), -1).T)}
    if not (own := as_space(settings.read_frame() if settings else space))._is_stored:
        raise ValueError(
            "--total, --cap and --once-per need a list of at most 5,000,000 candidates; give each "
            "factor levels, as LOW:HIGH:COUNT, and a mixture --steps"
        )
    return limits_of(options, own.to_frame())


def _runs(options: Namespace, space: Any, settings: Settings | None) -> Any:
    if is_array(options.existing):
        return _array_settings(options.existing, options.existing_sheet, options)
    require("a table", "cli", "pandas", "formulaic")
    from .existing import read_rows, read_runs

    if isinstance(space, np.ndarray):
        return read_rows(options)
    return read_runs(
        options, space._example() if hasattr(type(space), "_example") else space[:1], settings
    )


def candidates_and_existing(options: Namespace) -> tuple[Any, Any]:
    """For a table, it also sets `options.typed`, which gives candidates as they were typed.

    It sets `options.limits` too. The runs to assess, or those for several goals, stay a table.
    """
    if options.mean:
        require("--mean", "cli", "pandas", "formulaic")
        from .model import factors_in_means

        options.mean = [unicodedata.normalize("NFC", text) for text in options.mean]
        options.formula = factors_in_means(options)
    options.formula = "." if options.model else options.formula
    options.formula = options.formula and unicodedata.normalize("NFC", options.formula)
    settings, identifier = None, None
    if options.table and not is_array(options.table):
        settings = _table_settings(options)
        space = settings.frame(whole=bool(options.existing and options.no_replicates))
        options.typed, identifier = settings.written, settings.table.identifier
    else:
        _check_formula(options.formula)
        space = _space(options)
    candidates, options.limits = (
        _modelled(space, options, identifier),
        _limits(options, space, settings),
    )
    if options.existing is None:
        return candidates, None
    with about_existing(options.existing):
        runs = _runs(options, space, settings)
        if options.assess or isinstance(candidates, Goals):
            return candidates, runs
        return candidates, _modelled(runs, options, identifier, space)
