"""Pictures of designs. Needs the `plot` extra. Each function returns the axes that it drew on."""

from .._base.extras import require

require("fastma.plot", "plot", "matplotlib")

from ._assessment import correlations, fraction_of_design_space
from ._convergence import convergence
from ._design import design
from ._ellipse import ellipse

__all__ = ["convergence", "correlations", "design", "ellipse", "fraction_of_design_space"]
