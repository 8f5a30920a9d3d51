"""What nukernel is timed against. The exact peers return R in their own number type."""

import math
import os
from fractions import Fraction

import numpy as np
from gmpy2 import mpq
from scipy import integrate, special

from nukernel import kernel_moment, kernel_subtraction
from nukernel._exact import closed_form, forms
from nukernel._floats import approximations
from nukernel._paper.finite_sum import finite_sum


def loop_on_fraction(ell):
    """Our rendering of the paper's loop, term by term. It is not the authors' notebook."""
    return finite_sum(ell, Fraction)[0]


def loop_on_gmpy2(ell):
    return finite_sum(ell, mpq)[0]


def _pairwise(rational, start, stop):
    if stop - start == 1:
        return rational(1 if start & 1 else -1, start * start)
    middle = (start + stop) // 2
    return _pairwise(rational, start, middle) + _pairwise(rational, middle, stop)


def _closed_form(ell, alternating_sum):
    offset, pi2 = forms.INTEGRAL.integer_parts(ell)
    return offset - closed_form.SUM_FACTOR * pi2 * alternating_sum


def closed_form_on_gmpy2(ell):
    return _closed_form(ell, _pairwise(mpq, 1, ell + 1))


def typed_into_gmpy2(ell):
    """The closed form as a user would type it."""
    x = ell * (ell + 1)
    t = (103680 + x * (-124992 + x * (37488 + x * (18344 - x * (4448 + x * (1250 + x * (71 + x))))))) // 72
    s = (-1) ** ell * (x * (x - 2)) ** 2 * (x + 4) * (x + 18) * (x * x + 54 * x + 360) // 432
    return t - 12 * s * sum(mpq(1 if k & 1 else -1, k * k) for k in range(1, ell + 1))


def running_sum_in_gmpy2(stop):
    """R and S at every ℓ below `stop`, as a user would type it."""
    total = mpq(0)
    for ell in range(stop):
        total += mpq(1 if ell & 1 else -1, ell * ell) if ell else 0
        x = ell * (ell + 1)
        t = (
            103680 + x * (-124992 + x * (37488 + x * (18344 - x * (4448 + x * (1250 + x * (71 + x))))))
        ) // 72
        s = (-1 if ell & 1 else 1) * (x * (x - 2)) ** 2 * (x + 4) * (x + 18) * (x * x + 54 * x + 360) // 432
        yield t - 12 * s * total, s


def save_integers(integers, path):
    """Each library's own digits, on disk as safely as ours."""
    with open(path, "w") as stream:
        stream.writelines(f"{each!s}\n" for each in integers)
        stream.flush()
        os.fsync(stream.fileno())


def load_integers(kind, path):
    with open(path) as stream:
        return [kind(line.rstrip()) for line in stream]


def table_typed_into_python(last, stream):
    """From the paper's fit, which is not correctly rounded."""
    ells = np.arange(2, last + 1)
    integrals = fit(ells)
    rows = zip(
        ells.tolist(), integrals.tolist(), (7 * math.pi / 34560 * (800 - integrals)).tolist(), strict=True
    )
    stream.write("".join(f"{ell},{integral!r},{alpha!r}\n" for ell, integral, alpha in rows).encode())


def closed_form_on_flint(ell):
    from flint import fmpq

    return _closed_form(ell, _pairwise(fmpq, 1, ell + 1))


def closed_form_on_pari(ell):
    from cypari import pari

    if pari.stacksize() < 2**28:
        pari.allocatemem(2**28, silent=True)
    return _closed_form(ell, pari(f"harmonic({ell}, 2) - harmonic({ell // 2}, 2) / 2"))


P0, P1, P2, P3, P4, P5 = approximations._FIT_NUMERATOR
_, Q1, Q2, Q3, Q4, Q5 = approximations._FIT_DENOMINATOR


def fit(ell):
    """The paper's fit in Horner form, for a number or for an array."""
    x = ell + 0.5
    z = 1 / (x * x)
    numerator = ((((P5 * z + P4) * z + P3) * z + P2) * z + P1) * z + P0
    return z * z * z * numerator / (((((Q5 * z + Q4) * z + Q3) * z + Q2) * z + Q1) * z + 1)


def _kernel(q, q_prime, mu, library):
    square = q * q + q_prime * q_prime - 2 * q * q_prime * mu
    p, minus, plus = library.sqrt(square), q - q_prime, q + q_prime
    bracket = square * (3 * square - 2 * p - 4) + plus**2 * (square + 6 * p + 12)
    return library.exp(-(minus + p) / 2) * (minus**2 - square) ** 2 * bracket / (16 * square**2 * p)


def moment_by_quad(ell, q, q_prime):
    """scipy.integrate.quad on the definition, at its default tolerance."""

    def integrand(mu):
        return _kernel(q, q_prime, mu, math) * special.eval_legendre(ell, mu)

    return integrate.quad(integrand, -1, 1, full_output=True)[0]


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def table_by_gauss(ell_max, q):
    """One evaluation of the kernel serves every ℓ."""
    projection = np.polynomial.legendre.legvander(_NODES, ell_max) * _WEIGHTS[:, None]
    return np.moveaxis(_kernel(q[:, None, None], q[:, None], _NODES, np) @ projection, -1, 0)


def _gauss_panels(end, panels):
    nodes, weights = np.polynomial.legendre.leggauss(32)
    half = end / panels / 2
    return (half * (2 * np.arange(panels)[:, None] + nodes + 1)).ravel(), np.tile(half * weights, panels)


def _laguerre(size, q):
    n = np.arange(size).reshape(size, *(1,) * q.ndim)
    return special.eval_genlaguerre(n, 2, q) / np.sqrt((n + 1.0) * (n + 2.0))


def plain_matrix(ell, size):
    """The collision matrix from the public kernel and SciPy's polynomials."""
    roots, root_weights = _gauss_panels(math.sqrt(5 * size + 70), 3 + size // 6)
    angles, angle_weights = _gauss_panels(math.pi / 2, 3 + size // 12)
    outer, weights = roots**2, 2 * roots * root_weights
    q, inner = outer[:, None], outer[:, None] * np.sin(angles) ** 2
    kernel = kernel_moment(ell, inner, q) - kernel_subtraction(ell, inner, q)
    rows = np.einsum(
        "ij,nij->ni", kernel * inner * np.sin(2 * angles) * angle_weights, _laguerre(size, inner)
    )
    functions, measure = _laguerre(size, outer), outer**2 * np.exp(-outer) * weights
    gain, loss = functions * measure @ rows.T, functions * (outer * measure) @ functions.T
    return 7 * math.pi / 5760 * (80 / 3 * loss - 4 * (gain + gain.T))


def plain_hydrodynamic(ell):
    direction = np.r_[math.sqrt(3) / 2, -1 / 2, np.zeros(46)]
    return 1 / (direction @ np.linalg.solve(plain_matrix(ell, 48), direction))
