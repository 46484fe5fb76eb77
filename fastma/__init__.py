"""Fast optimal experimental design, with a proof of optimality in every answer."""

from importlib.util import find_spec as _find_spec

if _find_spec("fastma._core.python.bridge") is None:
    raise ImportError(
        f"fastma's compiled core is missing from {__path__[0]}. If that is a source tree, run "
        "Python from another directory to use the installed package, or build the tree in place "
        "with `pip install -e .`"
    )

from . import _aliases  # noqa: F401
from ._candidates import Candidates
from ._config import get_include, show_config
from ._criteria import AOptimal, COptimal, Custom, DOptimal, EOptimal, IOptimal, PMean
from ._ellipsoid import Ellipsoid, enclosing_ellipsoid
from ._errors import ConvergenceWarning, InfeasibleError, NotEstimableError
from ._evaluate import Evaluation, evaluate
from ._exact import ExactDesign, exact_design
from ._result import Result
from ._rounding import round_design
from ._scenarios import Scenarios
from ._solve import solve

__version__ = "0.1.0"

__all__ = [
    "AOptimal",
    "COptimal",
    "Candidates",
    "ConvergenceWarning",
    "Custom",
    "DOptimal",
    "EOptimal",
    "Ellipsoid",
    "Evaluation",
    "ExactDesign",
    "IOptimal",
    "InfeasibleError",
    "NotEstimableError",
    "PMean",
    "Result",
    "Scenarios",
    "enclosing_ellipsoid",
    "evaluate",
    "exact_design",
    "get_include",
    "round_design",
    "show_config",
    "solve",
]

# Pickles and tracebacks then use the public names, which never move.
for _name in __all__:
    globals()[_name].__module__ = __name__
