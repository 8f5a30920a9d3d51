# The owner of the closed form's GMP values for one n.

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
