"""Correctly rounded I_l and alpha_l in O(1): the loops around series.h."""

from libc.stdint cimport int64_t, uint64_t

include "bindings/portable.pxi"

cdef extern from "series/series.h" nogil:
    enum:
        SERIES_TERMS, SERIES_START, SERIES_BLOCK
    ctypedef struct dd:
        double hi, lo
    ctypedef struct Series:
        double c[SERIES_TERMS]
        double truncation, alpha_scale
        dd alpha_limit
    ctypedef void (*SeriesBlock)(const Series *, int, const uint64_t *, double *, int) noexcept nogil
    void portable_block(const Series *, int, const uint64_t *, double *, int)
    SeriesBlock fastest_block()
    uint64_t double_bits(double)

cdef SeriesBlock evaluate_block = <SeriesBlock>portable_block if PORTABLE else fastest_block()

TERMS = SERIES_TERMS
START = SERIES_START
VECTORISED = evaluate_block != <SeriesBlock>portable_block


cdef class Evaluator:
    """One function, with `alpha` as in series.h. `fallback(ell)` serves every ell that the series cannot."""

    cdef Series series
    cdef int alpha
    cdef object fallback
    cdef double small[SERIES_START]  # the fallback's values, kept from their first use; -1 until then

    def __init__(self, int alpha, coefficients, double truncation, double alpha_scale, alpha_limit,
                 fallback):
        self.alpha = alpha
        self.fallback = fallback
        self.series.c = coefficients
        self.series.truncation = truncation
        self.series.alpha_scale = alpha_scale
        self.series.alpha_limit.hi, self.series.alpha_limit.lo = alpha_limit
        for ell in range(SERIES_START):
            self.small[ell] = -1

    cdef double without_series(self, uint64_t ell) except -1:
        if ell >= SERIES_START:
            return self.fallback(ell)
        if self.small[ell] < 0:
            self.small[ell] = self.fallback(ell)
        return self.small[ell]

    def one(self, uint64_t ell):
        cdef double value = 0
        if ell >= SERIES_START:
            evaluate_block(&self.series, self.alpha, &ell, &value, 1)
        return value if value != 0 else self.without_series(ell)

    def fill(self, const int64_t[::1] ell, double[::1] out):
        """Return False, and stop, at a negative ell."""
        cdef Py_ssize_t start = 0, stop, index
        cdef int64_t signs
        cdef uint64_t doubtful
        cdef dict decided = {}  # so that an array full of one hard ell is not slow
        if out.shape[0] != ell.shape[0]:
            raise ValueError("ell and out differ in length")
        with nogil:
            while start < ell.shape[0]:
                stop = min(start + SERIES_BLOCK, ell.shape[0])
                evaluate_block(&self.series, self.alpha, <const uint64_t *>&ell[start], &out[start],
                               stop - start)
                # Sign bits, which vectorise, find a negative ell, a small one and a zero in out.
                signs = doubtful = 0
                for index in range(start, stop):
                    signs |= ell[index]
                    doubtful |= (<uint64_t>ell[index] - SERIES_START) | (double_bits(out[index]) - 1)
                if signs < 0:
                    break
                if doubtful >> 63:
                    for index in range(start, stop):
                        if 0 <= ell[index] < SERIES_START and self.small[ell[index]] >= 0:
                            out[index] = self.small[ell[index]]
                        elif ell[index] < SERIES_START or out[index] == 0:
                            with gil:
                                if ell[index] not in decided:
                                    decided[ell[index]] = self.without_series(ell[index])
                                out[index] = decided[ell[index]]
                start = stop
        return start == ell.shape[0]
