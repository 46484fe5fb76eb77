"""Numerical derivatives in the parameters, whatever their scale and the model's noise."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from math import ceil, inf, log
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array, Indices
from .differences import GOOD, RATIO, STEPS, Line, Slope, largest

# Relative errors: one that calls for a look at each side, and the most allowed.
_DOUBTFUL, _USABLE = 1e-4, 5e-2
# The widest level that keeps near the guess: 27% of it.
_WIDE = 3
# A step has a faint effect if it changes the function by less than this share.
_FAINT = 1e-3
# The longest steps for a parameter whose effect drowns in rounding, and in other noise.
_ROUNDING_REACH, _NOISE_REACH = 1e5, 1.0
# A kink or a jump counts from this share of the parameter's largest effect.
_ROUGH = 1e-3
# A combination of columns this small is differencing error; under noise, up to the second.
_NOISE, _MOST_NOISE = 1e-9, 1e-3

_EPSILON, _MOST_AT_ONCE = float(np.finfo(float).eps), 2_000_000
# Steps, and the weights on the changes over them: for the slope to the sixth order and to the
# fourth, and for the sixth difference, which a kink would show in.
_STENCIL = np.array([-3.0, -2, -1, 1, 2, 3])
_WEIGHTS = np.array([[-1, 9, -45, 45, -9, 1], [0, 5, -40, 40, -5, 0], [1, -6, 15, 15, -6, 1]]) / 60


class Derivative(NamedTuple):
    """What is known about the derivative in one parameter."""

    error: float
    worst: int  # the flat position of a value that shows the fault, if there is one
    fault: str | None = None  # "kink" or "jump"
    at_edge: bool = False  # the function is defined on one side of the guess only


def jacobian(
    function: Callable[[Array], Array],
    theta: Array,
    at_once: Callable[[Array], Array] | None = None,
) -> tuple[Array, list[Derivative]]:
    """The derivatives of an array-valued function, along a new last axis.

    `at_once` gives its values for many rows of parameters.
    """
    base = np.array(function(theta.copy()))
    if at_once is not None and (quick := _smooth_jacobian(at_once, theta, base)) is not None:
        return quick
    found = [_derivative(Line(function, theta, j, base)) for j in range(len(theta))]
    J = np.stack([values for values, _ in found], axis=-1)
    return J + 0 * base[..., None], [about for _, about in found]


def _smooth_jacobian(
    at_once: Callable[[Array], Array], theta: Array, base: Array
) -> tuple[Array, list[Derivative]] | None:
    """From fixed steps. None unless they settle to many digits, with no bend at the guess."""
    d, count = len(theta), len(_STENCIL)
    if base.size * d * count > _MOST_AT_ONCE:
        return None
    steps = np.ldexp(1.0, np.frexp(np.where(theta, theta, 1))[1] - 11)
    thetas = theta + (np.eye(d)[:, None] * _STENCIL[:, None] * steps).reshape(-1, d)
    try:
        values = at_once(np.vstack([theta, thetas]))
    except MemoryError:
        raise
    except Exception:  # such as the model's own check on its parameters
        return None
    if not np.allclose(values[0], base, 1e-13, 0):
        return None
    changes = (values[1:] - values[0]).reshape(d, count, -1)
    slopes, others, bends = (_WEIGHTS @ changes / steps[:, None, None]).transpose(1, 0, 2)
    errors = (
        np.maximum(np.abs(slopes - others), np.abs(bends)).max(axis=1)
        + _EPSILON * largest(base) / steps
    )
    if not (errors <= GOOD * np.abs(slopes).max(axis=1)).all():
        return None
    return np.moveaxis(slopes.reshape(d, *base.shape), 0, -1), [Derivative(e, 0) for e in errors]


def _derivative(line: Line) -> tuple[Array, Derivative]:
    side = int(np.sign(line.guess)) if line.unit > abs(line.guess) else 0
    slope = line.slope(0, side)
    if slope.error == inf:
        slope, side = min(((line.slope(0, s), s) for s in (1, -1)), key=lambda s: s[0].error)
    if slope.error == inf:
        if line.failure is not None:
            raise line.failure
        return slope.values, Derivative(0, 0)
    if not side and slope.relative > _DOUBTFUL and (rough := _rough(line, slope)):
        return rough
    if slope.relative > GOOD:
        slope = _widened(line, slope, side)
    worst = 0 if side or slope.relative <= _USABLE else _worst(line)
    return slope.values, Derivative(slope.error, worst, at_edge=bool(side))


def _worst(line: Line) -> int:
    above, below = (line.at(side * line.step(1 - STEPS))[1] for side in (1, -1))
    return int(np.argmax(np.abs(above - line.base) + np.abs(below - line.base)))


def _widened(line: Line, slope: Slope, side: int) -> Slope:
    """Longer steps, where noise spoils the short ones. The longest lead away from 0."""
    outward = -1 if line.guess < 0 else 1
    if slope.relative > _DOUBTFUL or _only_rounding(slope):
        slope = _better(slope, line.slope(_WIDE, side or int(not line.guess))) or slope
    level = _WIDE
    while side != -outward and line.step(level) < (reach := _reach(line, slope, level)):
        wanted = line.step(level + (3 if slope.relative < 1 else 6))
        step = min(max(wanted, 0 if slope.relative < 1 else 1e-12), reach)
        level = max(ceil(log(step / line.step(0), RATIO) - 1e-9), level + 1)
        if (wider := _better(slope, line.slope(level, outward))) is None:
            break
        slope = wider
    return slope


def _only_rounding(slope: Slope) -> bool:
    return slope.error < 100 * slope.rounding


def _reach(line: Line, slope: Slope, level: int) -> float:
    """A guess may be tiny beside what is added to it. Only then do the steps outgrow it."""
    if slope.size * line.step(level) > _FAINT * largest(line.base):
        return 0
    if slope.relative > GOOD and slope.size and _only_rounding(slope):
        return _ROUNDING_REACH
    return _NOISE_REACH if slope.relative > _DOUBTFUL else 0


def _better(slope: Slope, other: Slope) -> Slope | None:
    """The other one, if it is more precise and within the errors of the first."""
    agrees = largest(other.values - slope.values) <= 10 * slope.error
    return other if agrees and (other.error < slope.error or not slope.error) else None


def _rough(line: Line, central: Slope) -> tuple[Array, Derivative] | None:
    """At a kink, the mean of the slopes on its sides. At a jump, that on the continuous side."""
    right, left = line.slope(0, 1), line.slope(0, -1)
    error = right.error + left.error
    least = max(_ROUGH * max(right.size, left.size), 5 * error)
    bends = np.abs(right.values - left.values)
    above, below = (
        np.abs(line.at(side * line.step(1 - STEPS))[1] - line.base) > 2 * least * line.unit
        for side in (1, -1)
    )
    share = 0.5 + (below.astype(float) - above) / 2
    values = share * right.values + (1 - share) * left.values
    if (above | below).any():
        return values, Derivative(error, int(np.argmax(above | below)), "jump")
    resolved = central.relative < _USABLE and 4 * central.error < largest(bends)
    if largest(bends) > least and not resolved:  # if resolved, the kink is only near the guess
        return values, Derivative(error, int(np.argmax(bends)), "kink")
    return None


def unsettled(errors: Array, J: Array) -> Indices:
    """The parameters whose errors show beside J. On a plateau alone, rounding is all there is."""
    sizes = np.abs(J).reshape(-1, len(errors)).max(axis=0)
    return np.flatnonzero((errors > _USABLE * sizes) & (sizes > 0))


def refuse_unsettled(parameter: str, setting: str) -> ValueError:
    return ValueError(
        f"the derivative in {parameter} does not settle, as at {setting}, so the model is noisy or "
        "not smooth; tighten the tolerances of any solver in it, or move the guess"
    )


def warn_rough(what: str, fault: str | None, parameter: str, setting: str) -> None:
    """On behalf of the nearest caller outside the library."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fastma."):
        frame, level = frame.f_back, level + 1
    warnings.warn(
        f"{what} has a {fault} in {parameter}, at the setting {setting}, so it has no derivative "
        "there and the design may mislead; move the guess a little, or leave out that setting",
        stacklevel=level,
    )


def without_noise(rows: Array, errors: Array) -> Array:
    """Make columns that depend on each other, up to differencing error, do so exactly."""
    flat = rows.reshape(-1, rows.shape[-1])
    size = np.abs(flat).max(axis=0)
    if not (np.isfinite(size).all() and size.all()):
        return rows
    _, sigma, Vt = np.linalg.svd(np.linalg.qr(flat / size, mode="r"), full_matrices=False)
    noise = np.abs(Vt) @ np.minimum(errors / size, _MOST_NOISE)
    null = Vt[(sigma < _NOISE * sigma[0]) | (np.abs(flat / size @ Vt.T).max(axis=0) < noise)]
    return rows - (rows / size) @ null.T @ null * size if len(null) else rows
