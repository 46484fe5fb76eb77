"""Fast optimal experimental design, with a proof of optimality wherever one can exist."""

from importlib.util import find_spec as _find_spec

if _find_spec("fastma._core.python.bridge") is None:
    raise ImportError(
        f"fastma's compiled core is missing from {__path__[0]}. If that is a source tree, run "
        "Python from another directory to use the installed package, or build the tree in place "
        "with `pip install -e .`"
    )

from ._aliases import restore as _restore
from ._assessment.assess import Assessment, assess
from ._base.config import get_include, show_config
from ._base.errors import ConvergenceWarning, InfeasibleError, NotEstimableError
from ._drivers.ellipsoid import Ellipsoid, enclosing_ellipsoid
from ._drivers.evaluate import Evaluation, evaluate
from ._drivers.rounding import round_design
from ._drivers.solve import solve
from ._exact.design import ExactDesign
from ._exact.driver import exact_design
from ._input.candidates import Candidates
from ._input.criteria import AOptimal, COptimal, Custom, DOptimal, EOptimal, IOptimal, PMean
from ._input.goals import Compound, Maximin
from ._input.scenarios import Scenarios
from ._output.result import Result

__version__ = "0.1.0"

__all__ = [
    "AOptimal",
    "Assessment",
    "COptimal",
    "Candidates",
    "Compound",
    "ConvergenceWarning",
    "Custom",
    "DOptimal",
    "EOptimal",
    "Ellipsoid",
    "Evaluation",
    "ExactDesign",
    "IOptimal",
    "InfeasibleError",
    "Maximin",
    "NotEstimableError",
    "PMean",
    "Result",
    "Scenarios",
    "assess",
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

_restore(__name__)
