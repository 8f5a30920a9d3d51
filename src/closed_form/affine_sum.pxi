# Owners of the closed form's GMP values, for one n and for consecutive n.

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
