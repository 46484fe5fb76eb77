"""Names that stored pickles and compiled programs hold, for modules that have moved."""

import sys
from importlib import import_module

_MOVED = {
    "fastma": {
        "_candidates": "_input.candidates",
        "_custom": "_input.custom",
        "_core.exports": "_core.capi.exports",  # fastma.h looks its capsule up here
    },
    "fastma.models": {"_grammar": "_formulas.grammar", "_terms": "_formulas.terms"},
}


def restore(package: str) -> None:
    """Each package calls this once, at the end of its import."""
    for old, new in _MOVED[package].items():
        parent, _, name = f"{package}.{old}".rpartition(".")
        sys.modules[f"{parent}.{name}"] = module = import_module(f"{package}.{new}")
        setattr(sys.modules[parent], name, module)
