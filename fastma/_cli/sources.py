"""From the options to candidates."""

from __future__ import annotations

import re
import unicodedata
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._extras import require
from .._frames import unused_name
from .._rounding import MOST_RUNS
from .cells import Reading, tidy
from .conditions import meets

_ARRAYS = (".npy", ".npz")


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None


def read_array(path: Path, key: str | None) -> Any:  # noqa: ANN401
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
    except Exception as error:  # NumPy has no one error for a damaged file
        raise ValueError(f"it does not hold a plain array of numbers: {error}") from None
    raise ValueError(f"choose one of its arrays {loaded.files} with --sheet")


def read_settings(path: Path, options: Namespace, like: Any = None) -> Any:  # noqa: ANN401
    """A data frame, or without a formula the array of an npy or npz file."""
    with _about(path):
        if path.suffix.lower() in _ARRAYS and not (options.formula or options.where):
            array = read_array(path, options.sheet)
            return array if options.runs is None else np.asarray(array)
        require("a table or a formula", "cli", "pandas", "formulaic")
        if path.suffix.lower() in _ARRAYS:
            return _named_columns(read_array(path, options.sheet))
        return _read_table(path, options) if like is None else _read_runs(path, options, like)


def _named_columns(array: Any) -> Any:  # noqa: ANN401
    import pandas as pd

    if array.ndim != 2:
        raise ValueError(f"a formula needs a table of settings, not shape {array.shape}")
    return pd.DataFrame(array, columns=[f"x{j + 1}" for j in range(array.shape[1])])


def _reading(options: Namespace, categorical: Iterable[str]) -> Reading:
    return Reading(
        options.encoding, options.delimiter, options.decimal, options.header, options.sheet,
        tuple(map(tidy, categorical)),
    )  # fmt: skip


def _in_model(options: Namespace) -> Callable[[str], bool]:
    from ..models._grammar import parse

    return parse(options.formula or ".").uses


def _read_table(path: Path, options: Namespace) -> Any:  # noqa: ANN401
    from .tables import read_table

    in_model = _in_model(options)
    filtered = {a or b for a, b in re.findall(r"`([^`]*)`|(\w+)", options.where or "")}
    reading = _reading(options, options.categorical)
    frame = read_table(path, reading, lambda name: in_model(name) or name in filtered)
    for name in [] if options.formula else frame.select_dtypes("category"):
        raise ValueError(f"column {name!r} holds labels, so the model needs a --formula")
    return frame


def _read_runs(path: Path, options: Namespace, like: Any) -> Any:  # noqa: ANN401
    """The model's columns of `like`, with each row as often as a column of runs says."""
    from .tables import read_table

    factors, counter = list(filter(_in_model(options), like)), unused_name("runs", like.columns)
    reading = _reading(options, like[factors].select_dtypes("category"))
    frame = read_table(path, reading, {*factors, counter}.__contains__)
    for name in set(factors) - set(frame):
        raise ValueError(f"it has no column {name!r}; its columns are {list(frame)}")
    if counter not in frame:
        return frame[factors]
    counts = frame[counter].to_numpy()
    if counts.dtype != float or (counts % 1).any() or counts.min() < 0 or counts.sum() > MOST_RUNS:
        raise ValueError(f"column {counter!r} must count runs, up to {MOST_RUNS:,} in all")
    return frame[factors].take(np.repeat(np.arange(len(frame)), counts.astype(int)))


def _space(options: Namespace) -> Any:  # noqa: ANN401
    if options.table and not options.where:
        return read_settings(options.table, options)
    require("a grid or a formula", "cli", "pandas", "formulaic")
    from ..models._spaces import as_space, grid, mixture

    if options.mixture:
        space = mixture(options.mixture, 10 if options.steps is None else options.steps)
    elif options.table:
        space = as_space(read_settings(options.table, options))
    elif len(dict(options.factor)) < len(options.factor):
        raise ValueError("two of the --factor options have the same name")
    else:
        space = grid(dict(options.factor))
    if options.where:
        space = space.where(lambda settings: meets(settings, options.where))
    return space if options.formula else space.to_frame()


def _modelled(space: Any, options: Namespace, like: Any = None) -> Any:  # noqa: ANN401
    if not options.formula:
        return space
    from .. import models

    if not options.family:
        return models.linear(options.formula, space, like=like)
    theta = options.theta if len(options.theta) > 1 else options.theta[0]
    return models.glm(options.formula, space, options.family, theta, like=like)


def candidates_and_existing(options: Namespace) -> tuple[Any, Any]:
    options.formula = options.formula and unicodedata.normalize("NFC", options.formula)
    if options.formula:
        require("a formula", "cli", "pandas", "formulaic")
        _in_model(options)  # so that a fault in it is not blamed on a file
    space = _space(options)
    candidates = _modelled(space, options)
    if options.existing is None:
        return candidates, None
    like = None if isinstance(space, np.ndarray) else space.take([0])
    made = read_settings(options.existing, options, like)
    with _about(options.existing):
        return candidates, _modelled(made, options, space)
