"""Candidates from a design space and a model. Needs the `models` extra."""

from .._aliases import restore as _restore
from .._base.extras import require

require("fastma.models", "models", "pandas", "formulaic", "narwhals")

from ._formula import glm, linear
from ._likelihood import likelihood
from ._nonlinear import nonlinear
from ._spaces import Space, grid, mixture

__all__ = ["Space", "glm", "grid", "likelihood", "linear", "mixture", "nonlinear"]

_restore(__name__)
