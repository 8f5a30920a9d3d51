"""The kernel and its moments in high precision. Nothing here imports nukernel."""

import math
from functools import cache

import gmpy2
import mpmath
from reference import weights


def definition(q, q_prime, p):
    """The paper's integration_kernel as a function of P, for mpmath numbers."""
    minus, plus = q - q_prime, q + q_prime
    bracket = p**2 * (3 * p**2 - 2 * p - 4) + plus**2 * (p**2 + 6 * p + 12)
    return mpmath.exp(-(minus + p) / 2) * (minus**2 - p**2) ** 2 * bracket / (16 * p**5)


def moment_by_quadrature(ell, q, q_prime):
    """The integral of K P_ℓ over P. The result is smaller than the integrand by about (q</q>)^ℓ."""
    low, high = sorted((q, q_prime))
    with mpmath.workdps(30 + int(ell * math.log10(high / low))):
        q, q_prime = mpmath.mpf(q), mpmath.mpf(q_prime)

        def integrand(p):
            return (
                definition(q, q_prime, p)
                * mpmath.legendre(ell, (q**2 + q_prime**2 - p**2) / (2 * q * q_prime))
                * p
            )

        start, stop = abs(q - q_prime), q + q_prime
        # Near the diagonal the integrand changes on the scale of |q - q′|.
        cuts = [start * 8**n for n in range(1, 20) if 0 < start * 8**n < stop]
        scale = integrand((start + 2 * stop) / 3)  # quad's tolerance is absolute
        total = mpmath.quad(lambda p: integrand(p) / scale, [start, *cuts, stop], method="gauss-legendre")
        return float(total * scale / (q * q_prime))


@cache
def _weights(ell):
    return [[gmpy2.mpq(w) for w in weights(ell, k)] for k in range(ell + 3)]


def symmetric_moment(ell, q, q_prime):
    """e^((q-q′)/2) K_ℓ from the paper's weights, with enough bits for all that cancels."""
    low, high = sorted((q, q_prime))
    bits = 300 + (ell + 4) * (2 * math.log2(2 + 4 * (ell + 1) / low) + math.log2(high / low))
    with gmpy2.context(precision=int(bits)):
        low, high = gmpy2.mpfr(low), gmpy2.mpfr(high)
        a, b = low / 2, high / 2
        regular = [gmpy2.cosh(a) / a, gmpy2.sinh(a) / a]
        decaying = [gmpy2.exp(-b) / high] * 2
        total = -4 * (-1) ** ell * gmpy2.exp(-a - b) * (low * high + (low + high) * (ell * (ell + 1) + 2))
        factors = (low * high) ** 2, low**2 + high**2, low * high
        for k, (w1, w2, w3) in enumerate(_weights(ell)):
            total += regular[1] * decaying[1] * (factors[0] * w1 + factors[1] * w2 + factors[2] * w3)
            regular = [regular[1], regular[0] - (2 * k + 1) / a * regular[1]]
            decaying = [decaying[1], decaying[0] + (2 * k + 1) / b * decaying[1]]
        return total


def moment_by_weights(ell, q, q_prime):
    with gmpy2.context(precision=200):
        return float(symmetric_moment(ell, q, q_prime) * gmpy2.exp((gmpy2.mpfr(q_prime) - q) / 2))
