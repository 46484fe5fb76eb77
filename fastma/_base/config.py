"""The installation: its headers, which vector routines run, and on how many threads."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import ceil
from pathlib import Path, PurePosixPath

from .._core.runtime import simd
from .checks import as_count

_MOST_THREADS = 64
_CGROUP = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def show_config() -> None:
    """Print the version, the instruction set in use and the default number of threads.

    Examples
    --------
    >>> fastma.show_config()  # doctest: +ELLIPSIS
    fastma ...
    """
    from .. import __version__

    print(f"fastma {__version__}")
    print(f"instruction set: {simd.IN_USE} (FASTMA_ISA chooses another)")
    print(f"threads: {default_threads()}")


def get_include() -> str:
    """The folder that holds `fastma.h` and `cfastma.pxd`, for a compiler's include path.

    Examples
    --------
    >>> import os
    >>> sorted(os.listdir(fastma.get_include()))
    ['cfastma.pxd', 'fastma.h']
    """
    return str(Path(__file__).resolve().parents[1] / "include")


def as_threads(n_threads: object) -> int:
    if n_threads is None:
        return default_threads()
    return min(as_count(n_threads, "n_threads", 1), _MOST_THREADS)


def default_threads() -> int:
    """The least of the usable cores, the container's quota and OMP_NUM_THREADS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    limit = int(asked) if asked.isdecimal() else 0
    return min(cores or 1, cpu_quota(_CGROUP), limit or _MOST_THREADS)


@cache
def cpu_quota(root: Path, membership: Path = _MEMBERSHIP) -> int:
    """The fewest cores that the process's control group allows, or any group above it."""
    folders = [root, root / "cpu"]
    with suppress(OSError, ValueError):
        for line in os.fsdecode(membership.read_bytes()).splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers:  # version 2
                folders += _lineage(root, group)
            elif "cpu" in controllers.split(","):
                folders += [*_lineage(root / "cpu", group), *_lineage(root / controllers, group)]
    return min(map(_own_quota, set(folders)))


def _lineage(mount: Path, group: str) -> Iterator[Path]:
    """The folders from a mount down to a group. A container may mount a group part of the way."""
    yield mount
    steps = PurePosixPath(group).parts[1:]
    if ".." in steps:  # outside the container's view
        return
    while steps and not os.path.isdir(mount.joinpath(*steps)):
        steps = steps[1:]
    for depth in range(len(steps)):
        yield mount.joinpath(*steps[: depth + 1])


def _own_quota(group: Path) -> int:
    """From version 2 or version 1 of its files."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((group / name).read_text() for name in files).split())
            if quota > 0 and period > 0:
                return min(ceil(quota / period), _MOST_THREADS)
    return _MOST_THREADS
