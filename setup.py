"""Builds the Cython core. The package's metadata is in pyproject.toml.

FASTMA_SANITIZE=1 builds with bounds checks, AddressSanitizer and UBSan.
FASTMA_SANITIZE=thread builds with ThreadSanitizer.
"""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE, INCLUDE = Path("fastma/_core"), Path("fastma/include")
RUNTIME = CORE / "runtime"
SANITIZE = os.environ.get("FASTMA_SANITIZE", "0") not in ("", "0")
THREADS = os.environ.get("FASTMA_SANITIZE") == "thread"
BUILD = "build/threads" if THREADS else "build/sanitized" if SANITIZE else "build"
JOBS = min(os.cpu_count() or 1, 8)

# No -march=native: instruction sets are chosen at run time. No -ffast-math: linking with it
# turns on flush-to-zero for the whole process.
COMPILE = ["-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math"]
SHARED = ["-pthread"]
if THREADS:
    COMPILE += ["-O1", "-g1"]
    SHARED += ["-fsanitize=thread"]
elif SANITIZE:
    COMPILE += ["-O1", "-g1", "-DFASTMA_SANITIZE", "-fno-omit-frame-pointer", "-fno-wrapv"]
    SHARED += ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
if sys.platform == "win32":
    COMPILE, SHARED = ["/O2"], []

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "freethreading_compatible": True,  # the core has no state outside a call
}

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[RUNTIME.as_posix(), INCLUDE.as_posix()],
        depends=[header.as_posix() for header in (*RUNTIME.glob("*.h"), *INCLUDE.glob("*.h"))],
        extra_compile_args=COMPILE + SHARED,
        extra_link_args=SHARED,
    )
    for source in sorted(CORE.rglob("*.pyx"))
]


class CythonizeAndBuild(build_ext):
    """Translates to C only for a build, so that metadata and the sdist come at once."""

    def run(self) -> None:
        translated = cythonize(
            self.extensions,
            build_dir=f"{BUILD}/cython",
            include_path=[".", INCLUDE.as_posix()],
            compiler_directives=DIRECTIVES,
            nthreads=JOBS,
        )
        for extension, module in zip(self.extensions, translated, strict=True):
            extension.sources, extension.depends = module.sources, module.depends
        super().run()


if __name__ == "__main__":  # Cython's worker processes import this file
    setup(
        ext_modules=extensions,
        cmdclass={"build_ext": CythonizeAndBuild},
        options={"build": {"build_base": BUILD}, "build_ext": {"parallel": JOBS}},
    )
