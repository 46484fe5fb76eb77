"""Names that stored pickles and compiled programs hold, for modules that have moved."""

from . import _core
from ._core.capi import exports

vars(_core)["exports"] = exports  # fastma.h finds its capsule by these attributes
