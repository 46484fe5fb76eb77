import numpy as np
from numpy.typing import NDArray

from .door import Array, Indices

def factor_matrices(
    matrices: Array,
    tolerance: float,
    rows: Array,
    starts: Indices,
    failed: NDArray[np.uint8],
    threads: int,
) -> None: ...
def factor_one(matrix: Array, tolerance: float) -> Array | None: ...
