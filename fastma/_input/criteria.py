"""Optimality criteria. Each is a function of the information matrix C = (K' M^+ K)^-1."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable
from math import inf
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, as_floats, as_number, require_finite
from .._base.columns import is_frame
from .._base.labels import (
    Labels,
    as_spelled,
    column_labels,
    in_one_order,
    labels_of,
    order_by_name,
    permutation,
)
from .._base.matrices import factor, rounding_level
from .._base.stored import Stored
from .custom import Calculus
from .table import Table

Subsystem: TypeAlias = ArrayLike | Callable[[Any], ArrayLike]


class Goal(NamedTuple):
    """What the core reads."""

    name: str  # in the core's table
    p: float
    K: Array | None = None
    custom: Calculus | None = None
    subsystem: bool = False  # K is the caller's, so C is not M


class Criterion(Stored):
    """The base of all criteria: the p-th mean, on the subsystem that K or `subset` picks."""

    _p: float
    # Of a square K without row labels. If they name the parameters, its rows are in their order.
    _columns: Labels = None
    _function: Callable[[Any], ArrayLike] | None = None  # of the parameters, in place of K

    def __init__(
        self, K: Subsystem | None = None, *, subset: Iterable[Hashable] | None = None
    ) -> None:
        if K is not None and subset is not None:
            raise ValueError("give K or subset, not both")
        if callable(K):
            self._function, K = K, None
        self._K = None if K is None else _as_subsystem(K, "K")
        self._labels = labels_of(K)
        if self._K is not None and self._labels is None and len(self._K) == self._K.shape[1]:
            self._columns = column_labels(K)
        self._subset = None if subset is None else _as_subset(subset)

    def _goal(self, table: Table) -> Goal:
        K = self._subsystem(table)
        return Goal({0: "D", 1: "A", inf: "E"}.get(self._p, "p"), self._p, K, None, K is not None)

    def _subsystem(self, table: Table) -> Array | None:
        if self._subset is not None:
            return _selection(self._subset, table)
        if self._function is not None:
            return self._differentiated(self._function, table)
        if self._K is None:
            return None
        if len(self._K) != table.d:
            raise ValueError(self._mismatch(len(self._K), table.d))
        if self._columns and table.names and (order := permutation(self._columns, table.names)):
            return self._K[order]
        return np.asarray(self._K[order_by_name(self._labels, table.names, "the criterion")])

    def _differentiated(self, function: Callable[[Any], ArrayLike], table: Table) -> Array:
        name = "c" if isinstance(self, COptimal) else "K"
        if table.guess is None:
            raise TypeError(
                f"{name} is a function of the parameters, but these candidates have no guess of "
                "them; give its gradient as an array, or use models.nonlinear, glm or likelihood"
            )
        K = _as_subsystem(table.guess.gradient(function, name), f"the gradient of {name}")
        if name == "c" and K.shape[1] > 1:
            raise ValueError(f"c must give one number, not {K.shape[1]}; for several, use AOptimal")
        return K

    def _mismatch(self, size: int, d: int) -> str:
        return f"K must have {d} rows, one for each column of the candidates, not {size}"

    def _arguments(self) -> list[str]:
        if self._function is not None:
            return [getattr(self._function, "__name__", "<function>")]
        if self._subset is not None:
            return [f"subset={list(self._subset)}"]
        return [] if self._K is None else [f"K=<{self._K.shape[0]} x {self._K.shape[1]}>"]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self._arguments())})"


class DOptimal(Criterion):
    """Maximise ln det C: the smallest confidence ellipsoid.

    Parameters
    ----------
    K : array of shape (d, s) or callable, optional
        Estimate K' theta. K has full column rank. A function of a model's parameters stands for
        its derivatives at the guess.
    subset : list of column numbers or names, optional
        Estimate these parameters only, in place of K.

    Examples
    --------
    >>> rows = np.vander([-1, -0.5, 0, 0.5, 1], 3)
    >>> fastma.solve(rows, fastma.DOptimal(subset=[0])).weights.round(3)
    array([0.25, 0.  , 0.5 , 0.  , 0.25])
    """

    _p = 0.0


class AOptimal(Criterion):
    """Maximise -tr C^-1: the least total variance. K and `subset` are as in `DOptimal`.

    Examples
    --------
    >>> fastma.solve([[1, 0], [0, 3]], fastma.AOptimal()).weights.round(3)
    array([0.75, 0.25])
    """

    _p = 1.0


class EOptimal(Criterion):
    """Maximise the least eigenvalue of C. K and `subset` are as in `DOptimal`.

    Examples
    --------
    >>> fastma.solve([[1, 0], [0, 3]], fastma.EOptimal()).weights.round(3)
    array([0.9, 0.1])
    """

    _p = inf


class PMean(Criterion):
    """Maximise -tr C^-p, for p > 0. K and `subset` are as in `DOptimal`.

    Examples
    --------
    >>> fastma.solve([[1, 0], [0, 3]], fastma.PMean(2)).weights.round(3)
    array([0.812, 0.188])
    """

    def __init__(
        self, p: float, K: Subsystem | None = None, *, subset: Iterable[Hashable] | None = None
    ) -> None:
        super().__init__(K, subset=subset)
        self._p = as_number(p, "p")
        if not 0 < self._p < inf:
            raise ValueError(f"p must be positive and finite, not {p}; its limits are D and E")

    def _arguments(self) -> list[str]:
        return [f"{self._p:g}", *super()._arguments()]


class COptimal(Criterion):
    """Maximise -c' M^+ c: the least variance of the estimate of c' theta.

    Parameters
    ----------
    c : array of shape (d,) or callable
        A function of a model's parameters stands for its gradient at the guess.
        A labelled series, or a data frame of one row, is matched to the columns by name.

    Examples
    --------
    >>> result = fastma.solve([[1, 1], [2, 0], [0, 4]], fastma.COptimal([5, 1]))
    >>> result.support, round(-result.value, 4)
    (array([1, 2]), 7.5625)
    """

    _p = 1.0

    def __init__(self, c: Subsystem) -> None:
        super().__init__(c if callable(c) else None)
        if callable(c):
            return
        vector, labels = as_floats(c, "c"), labels_of(c)
        if is_frame(c) and len(vector) == 1 < vector.size:
            vector, labels = vector[0], column_labels(c)
        if vector.ndim != 1 and vector.shape[1:] != (1,):
            raise ValueError(f"c must be a vector, not of shape {vector.shape}")
        self._K, self._labels = _as_subsystem(vector, "c"), labels

    def _mismatch(self, size: int, d: int) -> str:
        return f"c must have {d} entries, one for each column of the candidates, not {size}"

    def _arguments(self) -> list[str]:
        return super()._arguments() if self._K is None else [str(self._K.ravel().tolist())]


class IOptimal(Criterion):
    """Maximise -tr(moments M^-1): the least mean variance of prediction.

    Parameters
    ----------
    moments : array of shape (d, d), optional
        Positive semidefinite. By default, the mean of the candidates' A_i, or on a region the mean
        over it.
    over : Space or data frame, optional
        In place of `moments`: take the mean over this space, with the candidates' model.

    Examples
    --------
    >>> fastma.solve(np.eye(2), fastma.IOptimal(np.diag([9, 1]))).weights.round(3)
    array([0.75, 0.25])
    """

    _p = 1.0

    _over: Any = None

    def __init__(self, moments: ArrayLike | None = None, *, over: object = None) -> None:
        if moments is not None and over is not None:
            raise ValueError("give moments or over, not both")
        super().__init__()
        self._over = over
        if moments is not None:
            self._K, self._labels = _moment_root(moments)

    def _goal(self, table: Table) -> Goal:
        if self._K is not None:
            return Goal("A", 1.0, self._subsystem(table))
        if self._over is None and not table.is_unlisted:
            return Goal("I", 1.0)
        if not hasattr(table.settings, "_mean_root") or table.model is None:
            raise TypeError("IOptimal(over=) needs candidates from fastma.models; give moments")
        K = table.settings._mean_root(
            table.settings if self._over is None else self._over, table.model
        )
        return Goal("A", 1.0, _as_subsystem(K, "the mean information"))

    def _mismatch(self, size: int, d: int) -> str:
        return f"moments must have shape ({d}, {d}) for these candidates, not ({size}, {size})"

    def _arguments(self) -> list[str]:
        if self._over is not None:
            return [f"over=<{type(self._over).__name__}>"]
        return [] if self._K is None else [f"moments=<{len(self._K)} x {len(self._K)}>"]


class Custom(Criterion):
    """Maximise the caller's own function of C.

    Its efficiency bound is sum w_i g_i / max g_i, which proves optimality only if the function
    is concave.

    Parameters
    ----------
    value : callable
        `value(C)` for a positive definite C. It must not fall when C grows.
    gradient : callable
        `gradient(C)`, a symmetric positive semidefinite matrix.
    K : array of shape (d, s), optional
        As in `DOptimal`.

    Examples
    --------
    >>> log_det = fastma.Custom(lambda C: np.linalg.slogdet(C)[1], np.linalg.inv)
    >>> fastma.solve([[1, 0], [0, 3]], log_det).weights.round(3)
    array([0.5, 0.5])
    """

    def __init__(
        self,
        value: Callable[[Array], float],
        gradient: Callable[[Array], ArrayLike],
        K: ArrayLike | None = None,
    ) -> None:
        super().__init__(K)
        self._calculus = Calculus(value, gradient)

    @classmethod
    def from_psi(
        cls,
        value: Callable[[Array], float],
        gradient: Callable[[Array], ArrayLike],
        K: ArrayLike | None = None,
    ) -> Custom:
        """Maximise -psi(C^-1), given psi and its gradient as functions of the covariance C^-1."""
        criterion = cls(value, gradient, K)
        criterion._calculus = Calculus(value, gradient, of_covariance=True)
        return criterion

    def _goal(self, table: Table) -> Goal:
        K = self._subsystem(table)
        return Goal("custom", 0.0, K, self._calculus, K is not None)


_LETTERS = {
    "D": Goal("D", 0.0),
    "A": Goal("A", 1.0),
    "E": Goal("E", inf),
    "I": Goal("I", 1.0),
    "G": Goal("G", 0.0),
}


def as_goal(criterion: object, table: Table) -> Goal:
    if isinstance(criterion, Criterion):
        return criterion._goal(table)
    if isinstance(criterion, str) and criterion.upper() in _LETTERS:
        if table.is_unlisted and criterion.upper() == "I":
            return IOptimal()._goal(table)
        return _LETTERS[criterion.upper()]
    error = ValueError if isinstance(criterion, str) else TypeError
    raise error(
        f"criterion must be one of {', '.join(map(repr, _LETTERS))}, or an object such as "
        f"COptimal(c), PMean(p) or DOptimal(K), not {criterion!r}"
    )


def _as_subsystem(given: ArrayLike, name: str) -> Array:
    K = as_floats(given, name)
    if K.ndim not in (1, 2) or K.size == 0:
        raise ValueError(f"{name} must have shape (d, s), with s at least 1, not {K.shape}")
    require_finite(K, name)
    K = np.array(K.reshape(len(K), -1), order="C")
    if not K.any():
        raise ValueError(f"{name} is zero, so there is nothing to estimate")
    if K.shape[1] > 1 and not _independent(K):
        column = next(j for j in range(K.shape[1]) if not _independent(K[:, : j + 1]))
        raise ValueError(
            f"{name} must have full column rank, but column {column} is zero or depends on "
            "those before it"
        )
    return K


def _independent(K: Array) -> bool:
    """Whether K has full column rank, whatever the units of its rows and columns."""
    for axis in (0, 1, 0):
        size = np.abs(K).max(axis=axis, keepdims=True)
        K = K / np.where(size > 0, size, 1)
    return bool(np.linalg.matrix_rank(K) == K.shape[1])


def _as_subset(subset: Iterable[Hashable]) -> tuple[Hashable, ...]:
    if isinstance(subset, str | bytes) or not isinstance(subset, Iterable):
        raise TypeError(f"subset must be a list of column numbers or names, not {subset!r}")
    entries = tuple(subset)
    if not entries:
        raise ValueError("subset is empty")
    return entries


def _selection(subset: tuple[Hashable, ...], table: Table) -> Array:
    columns = [(entry, column) for entry in subset for column in _column_numbers(entry, table)]
    K = np.zeros((table.d, len(columns)))
    for j, (entry, column) in enumerate(columns):
        if K[column].any():
            raise ValueError(f"subset repeats column {entry!r}")
        K[column, j] = 1
    return K


def _column_numbers(entry: Hashable, table: Table) -> list[int]:
    if isinstance(entry, bool | np.bool_):
        raise TypeError("subset must list column numbers or names, not a mask of booleans")
    if isinstance(entry, Integral):
        if not -table.d <= int(entry) < table.d:
            raise ValueError(f"subset has column {entry}, but there are only {table.d} columns")
        return [int(entry)]
    if table.names is None:
        raise ValueError(f"subset has {entry!r}, but the columns have no names; use their numbers")
    entry = as_spelled(entry, table.names)
    if table.names.count(entry) == 1:
        return [table.names.index(entry)]
    terms = [re.sub(r"\[[^]]*\]", "", str(name)) for name in table.names]  # drug of drug[T.new]
    term = as_spelled(entry, tuple(dict.fromkeys(terms)))
    if entry in table.names or term not in terms:
        raise ValueError(
            f"subset has {entry!r}, which must name exactly one of the columns {list(table.names)}"
        )
    return [j for j, other in enumerate(terms) if other == term]


def _moment_root(given: ArrayLike) -> tuple[Array, Labels]:
    """K of full column rank, with K K' = moments, and the labels of its rows."""
    moments = as_floats(given, "moments")
    if moments.ndim != 2 or moments.shape[0] != moments.shape[1] or moments.size == 0:
        raise ValueError(f"moments must have shape (d, d), not {moments.shape}")
    require_finite(moments, "moments")
    moments, labels = in_one_order(moments, given, "moments")
    rows, _ = factor(moments[None], rounding_level(given), "moments")
    if not rows.any():
        raise ValueError("moments is zero, so there is nothing to estimate")
    return np.array(rows[rows.any(axis=1)].T, order="C"), labels
