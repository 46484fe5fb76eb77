"""Design spaces: the settings at which an experiment could be run."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from functools import cached_property, partial
from itertools import chain, combinations
from math import comb, prod
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from narwhals.typing import IntoFrame
from numpy.typing import ArrayLike, NDArray

from .._base.checks import Array, Indices
from .._base.columns import column_names
from .._regions.domain import Domain
from ._adapter import as_column, as_pandas
from ._limits import MOST_FACTORS, TooLargeError
from ._space.conditions import Text

MOST_STORED = 5_000_000
MOST_POINTS = 10**12
_SAMPLE = 100_000
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")

Filter: TypeAlias = Callable[[pd.DataFrame], ArrayLike]


class Space:
    """The settings of some factors. Make one with `grid`, `region` or `mixture`.

    The models also take a data frame of pandas, polars or pyarrow as a space, or a mapping of
    equally long columns. `space * other` has every combination of their settings.

    Examples
    --------
    >>> models.mixture(["a", "b"], 4) * models.grid(oven=["gas", "wood"])
    <Space: 10 settings of a, b, oven>
    """

    _is_numbered = True

    def __init__(
        self,
        size: int,
        take: Callable[[Indices], pd.DataFrame],
        filters: tuple[Filter, ...] = (),
        landmarks: ArrayLike = (),
    ) -> None:
        self._size, self._take, self._filters, self._landmarks = size, take, filters, landmarks

    def __len__(self) -> int:
        return self._size

    def __repr__(self) -> str:
        return f"<Space: {self._size:,} settings of {', '.join(map(str, self.take([0]).columns))}>"

    def take(self, numbers: ArrayLike) -> pd.DataFrame:
        """The settings with these numbers."""
        index = np.asarray(as_pandas(numbers), np.intp)
        if index.size and not 0 <= index.min() <= index.max() < self._size:
            raise IndexError(f"settings are numbered from 0 to {self._size - 1}")
        return self._take(index)

    def to_frame(self) -> pd.DataFrame:
        """All the settings."""
        if self._size > MOST_STORED:
            raise ValueError(
                f"{self._size:,} settings are more than the {MOST_STORED:,} of a frame"
            )
        return self.take(np.arange(self._size))

    def __mul__(self, other: object) -> Space:
        from ._region import product

        other = as_space(other)
        for name in self._example().columns.intersection(other._example().columns):
            raise ValueError(f"both spaces have a factor {name!r}; rename it in one of them")
        if not (self._is_numbered and other._is_numbered and len(self) * len(other) <= MOST_POINTS):
            return product(self, other)
        size, marks = len(self) * len(other), (_telling(self), _telling(other))
        count = max(map(len, marks))
        landmarks = np.resize(marks[0], count) * len(other) + np.resize(marks[1], count)
        return Space(
            size, partial(_product_rows, self, other), self._filters + other._filters, landmarks
        )

    def where(self, allowed: Filter | str) -> Space:
        """The settings that meet a condition: text, or a function with a boolean for each row of a
        frame. Text runs as Python code.

        On a region, a linear condition is met exactly, on its edge and at its corners too.
        A grid too large to store keeps its numbering, and its other settings carry no information.

        Examples
        --------
        >>> models.grid(x=[0, 1, 2], z=[0, 1, 2]).where("x + z <= 2")
        <Space: 6 settings of x, z>
        """
        allowed = Text(allowed) if isinstance(allowed, str) else allowed
        if self._size > MOST_STORED:
            allowed(self._example())
            return Space(self._size, self._take, (*self._filters, allowed), self._landmarks)
        frame = self.to_frame()
        kept = frame[mask_by(allowed, frame)]
        if kept.empty:
            raise ValueError("the filter allows none of the settings")
        return as_space(kept)

    @property
    def _is_stored(self) -> bool:
        return self._size <= MOST_STORED

    def _example(self) -> pd.DataFrame:
        return self.take([0])

    def _mean_root(self, over: object, model: object) -> Any:
        from ._space.means import mean_root

        return mean_root(as_space(over), model)

    def _tables(self) -> list[pd.DataFrame]:
        """Those whose every combination of rows it numbers, the last changing fastest."""
        take: Any = self._take
        if getattr(take, "func", None) is _grid_rows:
            return [pd.DataFrame({name: levels}) for name, levels in take.args[0].items()]
        if getattr(take, "func", None) is _product_rows:
            return [table for space in take.args for table in space._tables()]
        return [take(np.arange(self._size))]

    @cached_property
    def _domain(self) -> Domain:
        from ._region import understood

        whole = Domain(list(self._example().columns), {}, self._tables())
        conditions = tuple(x for allowed in self._filters for x in understood(allowed, whole)[1])
        return Domain(whole.names, {}, whole.tables, (), conditions)

    def _numbers(self, settings: pd.DataFrame) -> Indices:
        numbers = np.zeros(len(settings), np.intp)
        for size, levels in zip(self._domain.sizes, self._domain.locate(settings).T, strict=True):
            numbers = numbers * size + levels.astype(np.intp)
        return numbers

    def __getstate__(self) -> dict[str, Any]:
        spare = ("_sample", "_domain") if self._is_numbered else ("_sample",)
        return {name: part for name, part in vars(self).items() if name not in spare}

    def _typical(self) -> pd.DataFrame:
        """All the settings, or if they are too many, a sample with every level or extreme."""
        if self._size <= MOST_STORED:
            return self.to_frame()
        numbers = np.random.default_rng(0).integers(self._size, size=_SAMPLE)
        frame = self.take(np.append(numbers, self._landmarks))
        allowed = self._allowed(frame)
        return _tidied(frame[allowed] if allowed.any() else frame)

    def _landmark_settings(self) -> pd.DataFrame:
        frame = self.take(np.unique(self._landmarks))
        return frame[self._allowed(frame)].reset_index(drop=True)

    def _allowed(self, frame: pd.DataFrame) -> NDArray[np.bool_]:
        masks = [mask_by(allowed, frame) for allowed in self._filters]
        return np.asarray(np.all([np.ones(len(frame), bool), *masks], axis=0))


Settings: TypeAlias = Space | pd.DataFrame | IntoFrame | Mapping[str, ArrayLike]


def mask_by(allowed: Filter, frame: pd.DataFrame) -> NDArray[np.bool_]:
    answer = as_pandas(allowed(frame))
    if isinstance(answer, pd.Series) and answer.index.sort_values().equals(frame.index):
        answer = answer.sort_index()
    mask = np.asarray(answer)
    if mask.dtype != bool or mask.shape != (len(frame),):
        raise ValueError(
            f"a filter must give a boolean for each row, not {mask.dtype} {mask.shape}"
        )
    return mask


def count_columns(space: object) -> int:
    """Of a frame or a mapping, without a look at them. Else 0."""
    if isinstance(space, Mapping):
        return len(space)
    names = column_names(space)
    return 0 if names is None else len(names)


def _require_few_factors(count: int) -> None:
    if count > MOST_FACTORS:
        raise TooLargeError(
            f"space has {count:,} columns, and the limit is {MOST_FACTORS:,}; keep only those "
            "that the model uses, with a row for each setting"
        )


def as_space(space: object) -> Space:
    if isinstance(space, Space):
        return space
    _require_few_factors(count_columns(space))
    space = as_pandas(space)
    if isinstance(space, Mapping):
        space = {name: as_column(column) for name, column in space.items()}
    if not isinstance(space, pd.DataFrame | Mapping):
        raise TypeError(
            f"space must be a grid, a region, a mixture or a data frame, not {type(space).__name__}"
        )
    frame = pd.DataFrame(space)
    if frame.empty:
        raise ValueError("space has no settings")
    if not frame.columns.is_unique:
        raise ValueError(
            f"space has two columns named {frame.columns[frame.columns.duplicated()][0]!r}"
        )
    return Space(len(frame), partial(_rows_of, _tidied(frame)))


def _tidied(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.reset_index(drop=True)
    for name, dtype in frame.dtypes.items():
        if not (isinstance(dtype, np.dtype) and dtype.kind in "biuf"):
            frame[name] = _plain(frame[name])
    return frame


def _plain(column: pd.Series[Any]) -> pd.Series[Any]:
    """With only the categories in use, and with numbers in a type of NumPy's."""
    if isinstance(column.dtype, pd.ArrowDtype):
        column = _from_arrow(column).set_axis(column.index)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    if column.dtype == object and pd.api.types.infer_dtype(column) in _NUMBERS:
        return column.where(column.notna(), np.nan).astype(float)
    if isinstance(column.dtype, np.dtype) or column.dtype.kind not in "biuf":
        return column
    values = column.to_numpy(float, na_value=np.nan) if column.hasnans else column.to_numpy()
    return pd.Series(values, column.index)


def _from_arrow(column: Any) -> pd.Series[Any]:
    """A column of pandas that pyarrow holds, whose type would hide decimals and categories."""
    series: pd.Series[Any] = as_pandas(column.array.__arrow_array__())
    return series


def with_floats(settings: pd.DataFrame, spared: Container[Any] = ()) -> pd.DataFrame:
    """Powers of whole numbers would overflow unseen, and single precision would lose digits."""
    short = [name for name, t in settings.dtypes.items() if t.kind in "iuf" and t != np.float64]
    names = [name for name in short if name not in spared]
    return settings.astype(dict.fromkeys(names, float)) if names else settings


def describe(settings: pd.DataFrame, row: int) -> str:
    return ", ".join(f"{name} = {column.iloc[row]}" for name, column in settings.items())


def _rows_of(frame: pd.DataFrame, numbers: Indices) -> pd.DataFrame:
    return frame.take(numbers).reset_index(drop=True)


def grid(factors: Mapping[str, Iterable[Any]] | None = None, /, **named: Iterable[Any]) -> Space:
    """Every combination of the factors' levels, with the last factor changing fastest.

    Numbers make a numeric factor and text a categorical one, whose first level is the reference.
    The settings are made when they are asked for, so a grid takes no memory. Beyond 10^12
    they have no numbers. A pair of numbers is two levels: for a range, use `region`.

    Examples
    --------
    >>> models.grid(dose=np.linspace(0, 1, 11), drug=["old", "new"])
    <Space: 22 settings of dose, drug>
    """
    listed = {**({} if factors is None else as_pandas(factors)), **named}
    return of_levels({name: as_levels(name, given) for name, given in listed.items()})


def of_levels(levels: dict[str, Any]) -> Space:
    if not levels:
        raise ValueError("a grid needs at least one factor")
    size = prod(map(len, levels.values()))
    if size > MOST_POINTS:
        from ._region import Region

        return Region(Domain(list(levels), {}, [pd.DataFrame({x: v}) for x, v in levels.items()]))
    return Space(size, partial(_grid_rows, levels), (), _landmarks(list(levels.values())))


def _landmarks(factors: list[Any]) -> Indices:
    """Random settings that have each level of each factor, or of a long one its extremes."""
    picks = [_telling_levels(levels) for levels in factors]
    numbers, rng = np.zeros(max(*map(len, picks), 1_000), np.intp), np.random.default_rng(0)
    for levels, pick in zip(factors, picks, strict=True):
        numbers = numbers * len(levels) + rng.permutation(np.resize(pick, len(numbers)))
    return numbers


def _telling_levels(levels: Any) -> Indices:
    if isinstance(levels, np.ndarray) and len(levels) > _SAMPLE:
        return np.array([levels.argmin(), levels.argmax()])
    return np.arange(len(levels))


def as_levels(name: str, given: object) -> Any:
    given = as_pandas(given)
    if isinstance(getattr(given, "dtype", None), pd.ArrowDtype):
        given = _from_arrow(pd.Series(given))
    if isinstance(given, str | pd.DataFrame) or not isinstance(given, Iterable):
        raise TypeError(f"factor {name!r} must be a list of levels, not {given!r}")
    levels = pd.Series(given.tolist() if np.ma.is_masked(given) else list(given))  # type: ignore[attr-defined]
    if levels.empty or levels.isna().any() or levels.isin([np.inf, -np.inf]).any():
        raise ValueError(f"factor {name!r} needs levels, none of them missing or infinite")
    if not levels.is_unique:
        raise ValueError(f"factor {name!r} repeats the level {levels[levels.duplicated()].iloc[0]}")
    dtype: Any = getattr(given, "dtype", None)
    labels = isinstance(dtype, pd.CategoricalDtype)
    if not labels and (numbers := _plain(levels)).dtype.kind in "iuf":
        return numbers.to_numpy()
    if not labels and levels.dtype.kind in "mMc":
        raise TypeError(f"factor {name!r} must hold real numbers or text, not {levels[0]!r}")
    if len({isinstance(level, str) for level in levels}) > 1:
        raise TypeError(f"factor {name!r} mixes text and numbers: {levels.tolist()}")
    if labels and dtype.ordered:
        return pd.Categorical(levels, dtype=dtype).remove_unused_categories()
    return pd.Categorical(levels, categories=levels)


def _telling(space: Space) -> Indices:
    return np.arange(len(space)) if space._is_stored else np.asarray(space._landmarks, np.intp)


def _product_rows(first: Space, second: Space, numbers: Indices) -> pd.DataFrame:
    return pd.concat(
        [first.take(numbers // len(second)), second.take(numbers % len(second))], axis=1
    )


def _grid_rows(levels: dict[str, Any], numbers: Indices) -> pd.DataFrame:
    columns = {}
    for name, values in reversed(levels.items()):
        quotient = numbers // len(values)
        columns[name], numbers = values.take(numbers - quotient * len(values)), quotient
    return pd.DataFrame({name: columns[name] for name in levels}, copy=False)


def lattice(names: list[str], steps: int, low: Array, high: Array) -> Space:
    """The blends within bounds whose shares are multiples of 1 / steps."""
    least = np.ceil(low * steps - 1e-9).astype(int)
    bars, places = len(names) - 1, steps - int(least.sum()) + len(names) - 1
    if (size := comb(max(places, 0), bars)) > MOST_STORED:
        raise ValueError(f"the lattice has {size:,} blends, and the limit is {MOST_STORED:,}")
    cuts = np.fromiter(chain.from_iterable(combinations(range(places), bars)), int, size * bars)
    parts = least + np.diff(cuts.reshape(size, bars), prepend=-1, append=places) - 1
    if not len(parts := parts[(parts <= high * steps + 1e-9).all(axis=1)]):
        raise ValueError(
            f"no blend in steps of 1/{steps} meets the bounds; give more steps, or none"
        )
    return as_space(pd.DataFrame(parts / steps, columns=names))
