"""Candidates from a design space and a model. Needs the `models` extra."""

from .._aliases import restore as _restore
from .._base.extras import require

require("fastma.models", "models", "pandas", "formulaic", "narwhals")

from ._formula import glm, linear
from ._formulas.usual import formula
from ._likelihood import likelihood
from ._nonlinear import nonlinear
from ._region import mixture, region
from ._spaces import Space, grid

__all__ = [
    "Space",
    "formula",
    "glm",
    "grid",
    "likelihood",
    "linear",
    "mixture",
    "nonlinear",
    "region",
]

_restore(__name__)
