"""The exact engine's entry points: two independent routes to I_l, both on GMP."""

include "bindings/bindings.pxi"
include "recurrence/recurrence.pxi"
include "closed_form/closed_form.pxi"
include "decimal/decimal.pxi"

INSTRUCTIONS = ("plain", "vectors", "avx512", "ifma")[instructions]
SEGMENT_SPAN = MAX_SEGMENT_SPAN


def recurrence(long ell, bint only_w1, int threads, Monitor monitor not None):
    """Return the pairs (R, S) from the paper's rolled-up recurrence in mpq arithmetic.

    `only_w1` keeps the first of its three sums alone, which is the t channel.
    """
    cdef mpq_t rational, pi2
    cdef bint allocated
    mpq_init(rational)
    mpq_init(pi2)
    try:
        with nogil:
            allocated = rolled_up_sum(rational, pi2, ell, only_w1, threads, &monitor.status)
        if not allocated:
            raise MemoryError(f"ran out of memory at ell = {ell}")
        monitor.raise_if_cancelled()
        return export_pair(rational), export_pair(pi2)
    finally:
        mpq_clear(rational)
        mpq_clear(pi2)


def integer_sweep(long last, long seed, Monitor monitor not None):
    """Return (l, S_l) at the first l where the recurrence gives no integer, or else at `last`.

    `seed` is the coefficient of pi^2 in I44_4.
    """
    cdef mpq_t pi2
    mpq_init(pi2)
    try:
        with nogil:
            last = sweep_coefficients(pi2, last, seed, &monitor.status)
        monitor.raise_if_cancelled()
        return last, export_pair(pi2)
    finally:
        mpq_clear(pi2)


def affine_sum(long n, offset, scale, int threads, Monitor monitor not None):
    """Return offset + scale * A_n as a pair in lowest terms."""
    cdef AffineSum result = AffineSum()
    result.evaluate(n, offset, scale, threads, monitor)
    return export_pair(result.value)
