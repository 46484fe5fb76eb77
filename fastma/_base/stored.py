"""Pickles that say which layout they have."""

from __future__ import annotations

from typing import Any

FORMAT = 2


class Stored:
    """A base for the public objects that users pickle."""

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "fields": vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > FORMAT:
            raise ValueError(
                f"this {type(self).__name__} was pickled in format {state['format']}, and this "
                f"version of fastma reads up to {FORMAT}; upgrade fastma"
            )
        vars(self).update(state["fields"])
