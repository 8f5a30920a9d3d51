"""The exact engine's entry points: two independent routes to I_l, both on GMP."""

from posix cimport mman

from gmp cimport *

include "portable.pxi"
include "handover.pxi"
include "monitor.pxi"
include "paper_terms.pxi"
include "recurrence.pxi"
include "primes.pxi"
include "fraction_sum.pxi"
include "partial_fractions.pxi"
include "product_tree.pxi"

VECTORISED = use_transform
SEGMENT_SPAN = MAX_SEGMENT_SPAN


def can_map(size_t size):
    """Whether the kernel grants this much address space, under ulimit -v, ulimit -d and strict overcommit."""
    cdef int flags = mman.MAP_PRIVATE | mman.MAP_ANON | mman.MAP_NORESERVE
    cdef void *address = mman.mmap(NULL, size, mman.PROT_READ | mman.PROT_WRITE, flags, -1, 0)
    return address != mman.MAP_FAILED and mman.munmap(address, size) == 0


def recurrence(long ell, Monitor monitor not None):
    """Return the pairs (R, S) from the paper's rolled-up recurrence in mpq arithmetic."""
    cdef mpq_t rational, pi2
    mpq_init(rational)
    mpq_init(pi2)
    try:
        with nogil:
            rolled_up_sum(rational, pi2, ell, &monitor.status)
        monitor.raise_if_cancelled()
        return export_pair(rational), export_pair(pi2)
    finally:
        mpq_clear(rational)
        mpq_clear(pi2)


def add_fractions(left, right):
    """Return (N1 D2 + N2 D1, D1 D2) for non-negative pairs. It lets tests reach the transform's extremes."""
    cdef FractionSum adder
    cdef mpq_t total, other
    fraction_sum_init(&adder)
    mpq_init(total)
    mpq_init(other)
    try:
        import_pair(total, left)
        import_pair(other, right)
        add_coprime(&adder, total, other)
        return export_pair(total)
    finally:
        mpq_clear(total)
        mpq_clear(other)
        fraction_sum_clear(&adder)


cdef class AffineSum:
    """The pair offset + scale * A_n for integers offset and scale; A_n = sum (-1)^(k+1) / k^2."""

    cdef mpq_t value
    cdef mpz_t offset, scale

    def __cinit__(self):
        mpq_init(self.value)
        mpz_init(self.offset)
        mpz_init(self.scale)

    def __dealloc__(self):
        mpq_clear(self.value)
        mpz_clear(self.offset)
        mpz_clear(self.scale)

    cdef evaluate(self, long n, offset, scale, int threads, Monitor monitor):
        cdef bint allocated
        import_integer(self.offset, offset)
        import_integer(self.scale, scale)
        with nogil:
            allocated = tree_sum(self.value, n, self.offset, self.scale, threads, &monitor.status)
        if not allocated:
            raise MemoryError(f"ran out of memory at ell = {n}")
        monitor.raise_if_cancelled()


def affine_sum(long n, offset, scale, int threads, Monitor monitor not None):
    """Return offset + scale * A_n as a pair in lowest terms."""
    cdef AffineSum result = AffineSum()
    result.evaluate(n, offset, scale, threads, monitor)
    return export_pair(result.value)


cdef class RunningSum:
    """A_n for consecutive n, at linear cost a step."""

    cdef AffineSum work
    cdef mpq_t total
    cdef long n

    def __cinit__(self, long n, int threads, Monitor monitor not None):
        mpq_init(self.total)
        self.n = n
        self.work = AffineSum()
        if n > 0:
            self.work.evaluate(n, 0, 1, threads, monitor)
            mpq_swap(self.total, self.work.value)

    def __dealloc__(self):
        mpq_clear(self.total)

    def take(self, offset, scale):
        """Return offset + scale * A_n as a pair in lowest terms, and move on to n + 1."""
        cdef AffineSum work = self.work
        import_integer(work.offset, offset)
        import_integer(work.scale, scale)
        mpq_set(work.value, self.total)
        scale_fraction(work.value, work.scale)
        mpz_addmul(mpq_numref(work.value), mpq_denref(work.value), work.offset)
        pair = export_pair(work.value)
        self.n += 1
        add_alternating_term(self.total, self.n, work.value)
        return pair
