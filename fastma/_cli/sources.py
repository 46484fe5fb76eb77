"""From the options to candidates."""

from __future__ import annotations

import re
import unicodedata
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._extras import require
from .._frames import unused_name
from .._rounding import MOST_RUNS
from .cells import Reading, tidy
from .options import READING

_ARRAYS = (".npy", ".npz")


@contextmanager
def _about(path: Path, prefix: str = "--") -> Iterator[None]:
    """Errors name the file, and the options that are for it."""
    try:
        yield
    except (ValueError, TypeError) as error:
        text = re.sub(f"--(?={'|'.join(READING)})", prefix, str(error))
        raise ValueError(f"{path}: {text}") from None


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
    if path.suffix.lower() in _ARRAYS and not (options.formula or options.where):
        array = read_array(path, options.sheet)
        return array if options.runs is None else np.asarray(array)
    require("a table", "cli", "pandas", "formulaic")
    if path.suffix.lower() in _ARRAYS:
        return _named_columns(read_array(path, options.sheet))
    return _read_table(path, options) if like is None else _read_runs(path, options, like)


def _named_columns(array: Any) -> Any:  # noqa: ANN401
    import pandas as pd

    if array.ndim != 2:
        raise ValueError(f"a formula needs a table of settings, not shape {array.shape}")
    return pd.DataFrame(array, columns=[f"x{j + 1}" for j in range(array.shape[1])])


def _reading(options: Namespace, categorical: Iterable[str]) -> Reading:
    given = {name: getattr(options, name) for name in READING}
    return Reading(**given, categorical=tuple(map(tidy, categorical)))


def _in_model(options: Namespace) -> Callable[[str], bool]:
    from ..models._grammar import parse

    return parse(options.formula or ".").uses


def _read_table(path: Path, options: Namespace) -> Any:  # noqa: ANN401
    from .tables import read_table

    in_model = _in_model(options)
    filtered = {a or b for a, b in re.findall(r"`([^`]*)`|(\w+)", " ".join(options.where or []))}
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
    frame = read_table(path, reading, lambda name: name in factors or name.lower() == counter)
    for name in set(factors) - set(frame):
        raise ValueError(f"it has no column {name!r}; its columns are {list(frame)}")
    others = {name.lower(): name for name in frame.columns if name not in factors}
    factors = [name for name in like if name in frame]  # an identifier tells which one was used
    if counter not in others:
        _refuse_weights(frame.get(unused_name("weight", like.columns)))
        return frame[factors]
    counter = others[counter]
    counts = frame[counter].to_numpy()
    if counts.dtype != float or (counts % 1).any() or counts.min() < 0 or counts.sum() > MOST_RUNS:
        raise ValueError(f"column {counter!r} must count runs, up to {MOST_RUNS:,} in all")
    return frame[factors].take(np.repeat(np.arange(len(frame)), counts.astype(int)))


def _refuse_weights(column: Any) -> None:  # noqa: ANN401
    if column is not None and column.dtype == float and abs(column.sum() - 1) < 1e-6:
        raise ValueError(f"its column {column.name!r} holds shares, but --existing takes runs")


def _space(options: Namespace) -> Any:  # noqa: ANN401
    if options.table:
        with _about(options.table):
            table = read_settings(options.table, options)
        if not options.where:
            return table
    from ..models._spaces import as_space, grid, mixture
    from .conditions import meets

    if options.mixture:
        space = mixture(options.mixture, 10 if options.steps is None else options.steps)
    else:
        space = as_space(table) if options.table else grid(options.factor)
    if options.where:
        space = space.where(partial(meets, options.where))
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
    own = vars(options) | {name: getattr(options, f"existing_{name}") for name in READING}
    with _about(options.existing, "--existing-"):
        made = read_settings(options.existing, Namespace(**own), like)
        return candidates, _modelled(made, options, space)
