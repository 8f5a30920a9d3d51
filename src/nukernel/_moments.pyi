import numpy as np
from numpy.typing import NDArray

VECTORISED: bool
BYTES_PER_ORDER: int

def fill_moments(
    ell: NDArray[np.int64],
    q: NDArray[np.float64],
    q_prime: NDArray[np.float64],
    ell_max: int,
    out: NDArray[np.float64],
) -> None: ...
def fill_table(q: NDArray[np.float64], out: NDArray[np.float64]) -> None: ...
