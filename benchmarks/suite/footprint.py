"""Memory and import time."""

import fastma

from .problems import shaped


class Memory:
    """Peaks include the interpreter and the input. `peakmem_input` is that baseline."""

    param_names = ("shape",)
    params = (["1e6x20", "1e7x10", "1e4x300"],)

    def setup(self, shape: str) -> None:
        self.rows = shaped(shape)

    def peakmem_input(self, shape: str) -> None:
        self.rows.sum()

    def peakmem_solve(self, shape: str) -> None:
        fastma.solve(self.rows)

    def peakmem_multiplicative(self, shape: str) -> None:
        fastma.solve(self.rows, method="multiplicative", tol=0, max_iter=2)


def timeraw_import() -> tuple[str, str]:
    """What fastma adds to the import of SciPy's linear algebra."""
    return "import fastma", "import scipy.linalg"
