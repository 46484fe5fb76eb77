"""The usual models, as formulas that suit a space."""

from __future__ import annotations

import keyword
from itertools import combinations

import numpy as np
import pandas as pd

from .._spaces import Settings, as_space


def formula(space: Settings, model: str) -> str:
    """The text of a usual model, in the factors of a space.

    A mixture gets Scheffe's form, which has no intercept. A factor gets a square only if it is
    numeric and has more than two levels.

    Parameters
    ----------
    space : Space or data frame
        The model has terms for each of its factors.
    model : {"linear", "interactions", "quadratic"}
        The factors alone, with their products in pairs, or with their squares too.

    Examples
    --------
    >>> models.formula(models.region(heat=(80, 120), oven=["gas", "wood"]), "quadratic")
    'heat + oven + heat:oven + I(heat**2)'
    >>> models.formula(models.mixture(["a", "b", "c"]), "quadratic")
    '0 + a + b + c + a:b + a:c + b:c'
    """
    if model not in ("linear", "interactions", "quadratic"):
        raise ValueError(f"model must be 'linear', 'interactions' or 'quadratic', not {model!r}")
    settings = as_space(space)._typical()
    levels = settings.nunique()
    names = {name: _quoted(str(name)) for name in settings.columns if levels[name] > 1}
    if not names:
        raise ValueError("no factor of the space has more than one level; give some factor a range")
    numeric = [name for name in names if settings[name].dtype.kind in "iuf"]
    blends = [[names[x] for x in blend] for blend in blends_in(settings[numeric])]
    parts = [name for blend in blends for name in blend]
    # Each blend's shares have one sum, so that a term times all of them repeats that term.
    kept = [name for name in names.values() if name not in [blend[-1] for blend in blends[1:]]]
    terms = [x for x in kept if not blends or x in parts or model == "linear"]
    terms += [
        f"{a}:{b}"
        for a, b in combinations(kept, 2)
        if model != "linear" and not _repeats(a, b, blends)
    ]
    terms += [
        f"I({names[x]}**2)"
        for x in numeric
        if model == "quadratic" and levels[x] > 2 and names[x] not in parts
    ]
    if blends and len(numeric) < len(
        names
    ):  # labels are coded in full unless there is an intercept
        terms = [x for x in kept if x != blends[0][-1]] + [x for x in terms if x not in kept]
        return " + ".join(
            x
            for x in terms
            if not (
                x.count(":")
                and blends[0][-1] in x.split(":")
                and not set(x.split(":")) <= set(parts)
            )
        )
    return " + ".join(["0"] * bool(blends) + terms)


def _repeats(a: str, b: str, blends: list[list[str]]) -> bool:
    """Whether the product of two components of different blends is already in the model."""
    return any(
        (a == blends[0][-1] and b in blend) or (b == blends[0][-1] and a in blend)
        for blend in blends[1:]
    )


def _quoted(name: str) -> str:
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"


def blends_in(settings: pd.DataFrame) -> list[list[str]]:
    """The groups of factors whose sum is the same in every setting."""
    every = settings.to_numpy(float)
    values = every[np.random.default_rng(0).permutation(len(every))[:5_000]]
    if not 1 < values.shape[1] < len(values):
        return []
    _, sigma, rows = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    null = rows[sigma < 1e-10 * sigma[0]]
    groups = np.unique(np.abs(null.T @ null) > 1e-8, axis=0)[::-1]
    sums = [(group, every[:, group].sum(axis=1)) for group in groups if group.sum() > 1]
    return [
        list(settings.columns[group])
        for group, total in sums
        if np.ptp(total) < 1e-9 * abs(total[0])
    ]
