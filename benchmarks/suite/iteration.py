"""The multiplicative method. Each time is for STEPS updates, with their set-up."""

import fastma
from fastma._core.runtime import simd

from .problems import FORMS, in_form, shaped

STEPS = 20
SHAPES = (
    *(f"1e{k}x{d}" for k in range(2, 7) for d in (2, 5, 20)),
    *("1e7x2", "1e7x10", "1e4x50", "1e5x50", "2e4x100", "1e4x300"),
)


def iterate(candidates: object, criterion: str = "D", threads: int | None = None) -> None:
    fastma.solve(
        candidates, criterion, method="multiplicative", tol=0, max_iter=STEPS, n_threads=threads
    )


class Sizes:
    param_names = ("shape", "threads")
    params = (list(SHAPES), [1, 2])

    def setup(self, shape: str, threads: int) -> None:
        self.rows = shaped(shape)

    def time_updates(self, shape: str, threads: int) -> None:
        iterate(self.rows, "D", threads)


class Forms:
    param_names = ("form", "criterion")
    params = (FORMS, ["D", "A"])

    def setup(self, form: str, criterion: str) -> None:
        self.candidates = in_form(shaped("1e5x10"), form)

    def time_updates(self, form: str, criterion: str) -> None:
        iterate(self.candidates, criterion)


class InstructionSets:
    """The choice is made at import, so each sample runs in a new process."""

    param_names = ("isa", "d")
    params = (["avx512", "avx2", "portable"], [4, 20, 100])
    repeat = 3

    def setup(self, isa: str, d: int) -> None:
        if isa not in simd.SUPPORTED:
            raise NotImplementedError

    def timeraw_updates(self, isa: str, d: int) -> tuple[str, str]:
        setup = (
            f"import os; os.environ['FASTMA_ISA'] = '{isa}'; import fastma, numpy; "
            f"rows = numpy.random.default_rng(0).standard_normal((20_000, {d}))"
        )
        options = f"method='multiplicative', tol=0, max_iter={STEPS}, n_threads=1"
        return f"fastma.solve(rows, {options})", setup
