"""A model that stays with its candidates, to give the rows of other settings later."""

from __future__ import annotations

import io
import pickle
from collections.abc import Callable
from typing import Any

import pandas as pd

from .._base.checks import Array
from ._formulas.terms import Terms
from ._spaces import Space


class KeptModel:
    """Candidates must pickle, and open anywhere, whatever functions the user gave.

    So the model is a pickle of its own inside theirs, which is opened only when it is needed.
    """

    def __init__(
        self, rows: Callable[[pd.DataFrame], Array], space: Space, terms: Terms | None, linear: bool
    ) -> None:
        self._space, self._parts = space, (rows, terms)
        self.linear_terms = terms if linear else None
        self.factors = None if terms is None else tuple(terms._types)  # those in use, if known

    def __call__(self, settings: pd.DataFrame) -> Array | None:
        """None if the model did not come through pickling."""
        if (parts := self._opened()) is None:
            return None
        rows, terms = parts
        if terms is not None:
            terms.require_separate_rows(self._space._typical())
        found: Array = rows(settings)
        return found

    def _opened(self) -> Any:
        if not isinstance(self._parts, bytes):
            return self._parts
        reader = type("Reader", (pickle.Unpickler,), {"persistent_load": lambda *_: self._space})
        try:
            return reader(io.BytesIO(self._parts)).load()
        except Exception:  # it is empty, or names a function that is not here
            return None

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self._parts, bytes):
            return vars(self)
        hooks = {"persistent_id": lambda _, part: "space" if part is self._space else None}
        try:
            type("Writer", (pickle.Pickler,), hooks)(data := io.BytesIO()).dump(self._parts)
        except Exception:  # a lambda, or whatever else a user's object raises
            data = io.BytesIO()
        return vars(self) | {"_parts": data.getvalue(), "linear_terms": None}

    def __deepcopy__(self, memo: object) -> KeptModel:
        return self
