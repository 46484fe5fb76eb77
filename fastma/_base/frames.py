"""Designs as data frames."""

from __future__ import annotations

from collections.abc import Container
from typing import TYPE_CHECKING, Any

import numpy as np

from .checks import Indices, as_count
from .extras import require

if TYPE_CHECKING:
    import pandas as pd


def design_frame(settings: Any, support: Indices, name: str, amounts: Any) -> pd.DataFrame:
    """The support's settings, if any, and a last column. The index numbers the candidates."""
    require("a data frame", "models", "pandas")
    import pandas as pd

    index = pd.Index(support, name="candidate")
    frame: pd.DataFrame = (
        pd.DataFrame(index=index) if settings is None else settings.set_axis(index)
    )
    return frame.assign(**{unused_name(name, frame.columns): amounts})


def unused_name(name: str, taken: Container[str]) -> str:
    """A factor may be called "weight" too."""
    while name in taken:
        name += "_"
    return name


def run_order(counts: Indices, seed: int | None) -> Indices:
    """Each place in `counts`, as often as it says: shuffled if there is a seed."""
    order = np.repeat(np.arange(len(counts)), counts)
    if seed is not None:
        np.random.default_rng(as_count(seed, "seed", 0)).shuffle(order)
    return order
