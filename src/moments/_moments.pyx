"""The kernel's Legendre moments: the loops around moments.h. The caller checks the domain."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

include "bindings/portable.pxi"

cdef extern from "moments/moments.h" nogil:
    enum: LANES
    ctypedef struct Bessels:
        pass
    ctypedef struct Routines:
        void (*regular)(Bessels *, long, double) noexcept nogil
        void (*decaying)(Bessels *, long, double) noexcept nogil
        void (*moments)(double, double, const Bessels *, const Bessels *, long, long,
                        double *, double *, ptrdiff_t) noexcept nogil
    const Routines portable_routines, vector_routines
    bint HAS_VECTOR_TARGET()

cdef extern from "moments/one_order.h" nogil:
    enum: PAIRS
    void portable_pairs(long, const double *, const double *, double *)
    void vector_pairs(long, const double *, const double *, double *)

VECTORISED = not PORTABLE and HAS_VECTOR_TARGET()
BYTES_PER_ORDER = 2 * sizeof(Bessels) // LANES

cdef bint vectorised = VECTORISED
cdef Routines routines = vector_routines if VECTORISED else portable_routines

cdef enum:
    STEPS_BETWEEN_SIGNALS = 1 << 20


cdef Bessels *allocate(Py_ssize_t count) except NULL:
    cdef Bessels *bessels = <Bessels *>PyMem_Malloc(count * sizeof(Bessels))
    if bessels == NULL:
        raise MemoryError("no memory for the Bessel functions")
    return bessels


cdef inline int count_steps(long *steps, long more) except -1 nogil:
    # Lets Ctrl-C through now and then.
    steps[0] += more
    if steps[0] > STEPS_BETWEEN_SIGNALS:
        steps[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


cdef double moment(Bessels *space, long ell, double q, double q_prime) noexcept nogil:
    # `space` has room for both functions up to the order ell.
    cdef Bessels *decaying = space + ell // LANES + 1
    cdef double lower = min(q, q_prime), higher = max(q, q_prime), upward = 0, downward = 0
    if lower > 0:
        routines.regular(space, ell, lower)
        routines.decaying(decaying, ell, higher)
        routines.moments(lower, higher, space, decaying, ell, ell, &upward, &downward, 0)
    return upward if q == lower else downward


def one_moment(long ell, double q, double q_prime):
    cdef Bessels *space = allocate(2 * (ell // LANES + 1))
    cdef double value = moment(space, ell, q, q_prime)
    PyMem_Free(space)
    return value


def fill_moments(const int64_t[:] ell, const double[:] q, const double[:] q_prime, long ell_max,
                 double[::1] out):
    """Write K_ell(q, q_prime) for each element into out."""
    cdef Bessels *space = allocate(2 * (ell_max // LANES + 1))
    cdef Py_ssize_t index
    cdef long steps = 0
    try:
        with nogil:
            for index in range(out.shape[0]):
                out[index] = moment(space, ell[index], q[index], q_prime[index])
                count_steps(&steps, ell[index] + 50)
    finally:
        PyMem_Free(space)


def fill_one_order(long ell, const double[::1] lower, const double[::1] higher, double[::1] out):
    """Write K_ell(lower, higher) into out. It is fastest where neighbouring elements are alike."""
    cdef double[PAIRS] low, high, values
    cdef Py_ssize_t start = 0, size = out.shape[0], pair
    cdef long steps = 0
    with nogil:
        while start < size:
            for pair in range(PAIRS):
                low[pair] = lower[min(start + pair, size - 1)]
                high[pair] = higher[min(start + pair, size - 1)]
            if vectorised:
                vector_pairs(ell, low, high, values)
            else:
                portable_pairs(ell, low, high, values)
            for pair in range(min(PAIRS, size - start)):
                out[start + pair] = values[pair]
            start += PAIRS
            count_steps(&steps, ell + 50)


def fill_table(const double[::1] q, double[:, :, ::1] out):
    """Write K_ell(q[i], q[j]) into out[ell, i, j], which starts as zeros."""
    cdef Py_ssize_t orders = out.shape[0], size = q.shape[0], i, j, low, high
    cdef Py_ssize_t blocks = (orders - 1) // LANES + 1
    cdef Bessels *regular = allocate(2 * blocks * size)
    cdef Bessels *decaying = regular + blocks * size
    cdef long steps = 0
    try:
        with nogil:
            for i in range(size):
                if q[i] == 0:
                    continue
                routines.regular(regular + i * blocks, orders - 1, q[i])
                routines.decaying(decaying + i * blocks, orders - 1, q[i])
                for j in range(i + 1):
                    low, high = (j, i) if q[j] <= q[i] else (i, j)
                    if q[low] > 0:
                        routines.moments(q[low], q[high], regular + low * blocks, decaying + high * blocks,
                                         0, orders - 1, &out[0, low, high], &out[0, high, low], size * size)
                count_steps(&steps, orders * (i + 1))
    finally:
        PyMem_Free(regular)
