"""Builds the Cython core. The package's metadata is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("fastma/_core")

# No -march=native: instruction sets are chosen at run time. No -ffast-math: linking with it
# turns on flush-to-zero for the whole process.
GNU_FLAGS = ["-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math"]
THREAD_FLAGS = [] if sys.platform == "win32" else ["-pthread"]
FLAGS = ["/O2"] if sys.platform == "win32" else GNU_FLAGS + THREAD_FLAGS

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}

extensions = [
    Extension(
        f"fastma._core.{source.stem}",
        [source.as_posix()],
        include_dirs=[CORE.as_posix()],
        depends=[header.as_posix() for header in CORE.glob("*.h")],
        extra_compile_args=FLAGS,
        extra_link_args=THREAD_FLAGS,
    )
    for source in sorted(CORE.glob("*.pyx"))
]

if __name__ == "__main__":  # Cython's worker processes import this file
    jobs = min(os.cpu_count() or 1, 8)
    modules = cythonize(
        extensions, build_dir="build/cython", compiler_directives=DIRECTIVES, nthreads=jobs
    )
    setup(ext_modules=modules, options={"build_ext": {"parallel": jobs}})
