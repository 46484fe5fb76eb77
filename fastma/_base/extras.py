"""Optional libraries."""

from __future__ import annotations

from importlib.util import find_spec


def require(purpose: str, extra: str, *packages: str) -> None:
    missing = [name for name in packages if find_spec(name) is None]
    if missing:
        raise ImportError(
            f"{purpose} needs {' and '.join(missing)}; install the extra with "
            f"pip install 'fastma[{extra}]'"
        )
