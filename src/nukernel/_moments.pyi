import numpy as np
from numpy.typing import NDArray

VECTORISED: bool
BYTES_PER_ORDER: int

def one_moment(ell: int, q: float, q_prime: float) -> float: ...
def fill_one_order(
    ell: int, lower: NDArray[np.float64], higher: NDArray[np.float64], out: NDArray[np.float64]
) -> None: ...
def fill_moments(
    ell: NDArray[np.int64],
    q: NDArray[np.float64],
    q_prime: NDArray[np.float64],
    ell_max: int,
    out: NDArray[np.float64],
) -> None: ...
def fill_table(q: NDArray[np.float64], out: NDArray[np.float64]) -> None: ...
