import numpy as np
from numpy.typing import NDArray

from .door import Array, Indices

def factor_matrices(
    matrices: Array,
    tolerance: float,
    rows: Array,
    starts: Indices,
    doubtful: NDArray[np.uint8],
    scratch: Array,
) -> None: ...
def factor_one(matrix: Array, tolerance: float) -> Array | None: ...
