"""Slow, obvious sources of expected values. Nothing here imports nukernel."""

from fractions import Fraction as F

import mpmath

PAPER_INTEGRALS = [
    (1440, 0),
    (480, 0),
    (-2273760, 230400),
    (181916640, -18432000),
    (-4968595680, 503424000),
    (75768242400, -7676928000),
    (-781638559200, 79196544000),
    (6047977099872, -612788198400),
    (-37440097002720, 3793474944000),
]

# ℓ: (n, d, a, b, rounded) for α_ℓ = (n/d) π (a + b π²)
PAPER_ALPHAS = {
    2: (7, 60, 3949, -400, 0.42452),
    3: (7, 108, -568487, 57600, 0.45072),
    4: (28, 27, 970429, -98325, 0.47977),
    5: (35, 108, -47355151, 4798080, 0.49356),
    6: (175, 27, 24426205, -2474892, 0.50049),
    7: (7, 540, -94499642173, 9574815600, 0.50413),
    8: (28, 27, 7312518946, -740913075, 0.50612),
    9: (1, 756, -29673467398493, 3006550839600, 0.50725),
    10: (1, 756, 132564618268039, -13431604032000, 0.50791),
}


def weights(n, k):
    """The paper's W1_cases, W2_cases and W3_cases at ℓ = n."""
    gap, sign = n * (n + 1) - k * (k + 1), (-1) ** (n + k)
    w1 = {
        2: F(2 * (n + 1) * (n + 2), (2 * n + 1) * (2 * n + 3) * (2 * n + 5)),
        1: F(-4 * (n + 1), (2 * n + 1) * (2 * n + 3)),
        0: F(4 * (3 * n * n + 3 * n - 2), (2 * n - 1) * (2 * n + 1) * (2 * n + 3)),
        -1: F(-4 * n, (2 * n - 1) * (2 * n + 1)),
        -2: F(2 * n * (n - 1), (2 * n - 3) * (2 * n - 1) * (2 * n + 1)),
    }.get(k - n, 0)
    w2 = {2: 0, 1: 0, 0: F(8 * (n + 1) * (n + 2), 2 * n + 1)}.get(k - n, 8 * sign * (gap + 2))
    w3 = {
        2: 0,
        1: F(-8 * (n + 1) ** 2 * (n + 2), (2 * n + 1) * (2 * n + 3)),
        0: F(8 * (n + 1) * (3 * n + 2), 2 * n + 1),
        -1: F(-8 * (17 * n**3 + 7 * n * n - 4 * n - 2), 4 * n * n - 1),
    }.get(k - n, 16 * sign * (gap + 1))
    return [F(2 * k + 1, 2) * w for w in (w1, w2, w3)]


def paper_sum(ell):
    """(R, S) from exact_integral_final, term by term."""
    rational, pi2 = F(-48 * (-1) ** ell * (7 + 2 * ell * (ell + 1))), F(0)
    for k in range(ell + 3):
        if k <= 4:
            r, s = [2484, 2060, 1620, 1260, -4641676][k], 470400 * (k == 4)
        else:
            r, s = (80640 - (k + 4) ** 2 * r) / F((k - 4) ** 2), -(F(k + 4, k - 4) ** 2) * s
        if k < 4:
            a, b, c, d = 0, [168, 120, 84, 60][k], 0, [76, 56, 40, 23716][k]
        else:
            quartic = (k - 3) * (k - 2) * (k + 3) * (k + 4)
            a, b = F(24, quartic), F(1440 * (k * k + k - 33), quartic)
            c, d = F(16, (k - 3) ** 2 * (k + 4) ** 2), F(720 * (k * k + k - 40), (k * k + k - 12) ** 2)
        w1, w2, w3 = weights(ell, k)
        rational += (w1 + a * w2 + c * w3) * r + b * w2 + d * w3
        pi2 += (w1 + a * w2 + c * w3) * s - 2400 * (k == 3) * w3
    return rational, pi2


def pairs(*fractions):
    return tuple((F(value).numerator, F(value).denominator) for value in fractions)


def evaluate(exact, bits, times_pi=False):
    """An exact pair of pairs through mpmath, with room for the cancellation."""
    with mpmath.workprec(bits + 800):
        rational, pi2 = (mpmath.mpf(int(top)) / int(bottom) for top, bottom in exact)
        return (rational + pi2 * mpmath.pi**2) * (mpmath.pi if times_pi else 1)


def by_trigamma(ell, bits):
    """(I_ℓ, α_ℓ) for ℓ > 2 through mpmath's trigamma function."""
    with mpmath.workprec(bits + 24 * ell.bit_length() + 100):
        n = ell * (ell + 1)
        p = n**2 * (n - 2) ** 2 * (n + 4) * (n + 18) * (n**2 + 54 * n + 360)
        t = 103680 - 124992 * n + 37488 * n**2 + 18344 * n**3 - 4448 * n**4 - 1250 * n**5 - 71 * n**6 - n**7
        tail = 3 * (mpmath.psi(1, mpmath.mpf(ell + 1) / 2) - mpmath.psi(1, mpmath.mpf(ell + 2) / 2))
        integral = mpmath.mpf(t) / 72 + p * tail / 432
        return integral, 7 * mpmath.pi / 34560 * (800 - integral)


def rounded(value, bits):
    """An mpmath number rounded to nearest, as a Fraction."""
    with mpmath.workprec(bits):
        sign, mantissa, exponent, _ = (+value)._mpf_
    return (-1) ** sign * int(mantissa) * F(2) ** int(exponent)
