from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

TERMS: int
START: int
VECTORISED: bool

class Evaluator:
    def __init__(
        self,
        alpha: int,
        coefficients: list[float],
        truncation: float,
        alpha_scale: float,
        alpha_limit: tuple[float, float],
        fallback: Callable[[int], float],
    ) -> None: ...
    def one(self, ell: int) -> float: ...
    def fill(self, ell: NDArray[np.int64], out: NDArray[np.float64]) -> bool: ...
