# The whole closed form for a small l, where any set-up would take longer than the sum.
#
# A_l is summed over its common denominator lcm(1, ..., l)^2, which costs O(l^2).

cdef enum:
    MOST_COEFFICIENTS = 16


cdef void evaluate_polynomial(mpz_ptr out, const long *coefficients, int count, long x) noexcept nogil:
    cdef int power
    mpz_set_ui(out, 0)
    for power in range(count - 1, -1, -1):
        mpz_mul_ui(out, out, x)
        if coefficients[power] < 0:
            mpz_sub_ui(out, out, -coefficients[power])
        else:
            mpz_add_ui(out, out, coefficients[power])


cdef class SmallClosedForm:
    """Holds the closed form's constants, with each polynomial's coefficients from the constant term up."""

    cdef long t[MOST_COEFFICIENTS]
    cdef long v[MOST_COEFFICIENTS]
    cdef int t_count, v_count
    cdef long t_divisor, v_divisor, sum_factor

    def __init__(self, t, long t_divisor, v, long v_divisor, long sum_factor):
        self.t_count, self.v_count = len(t), len(v)
        self.t = [*t, *[0] * (MOST_COEFFICIENTS - len(t))]
        self.v = [*v, *[0] * (MOST_COEFFICIENTS - len(v))]
        self.t_divisor, self.v_divisor, self.sum_factor = t_divisor, v_divisor, sum_factor

    def pairs(self, long ell):
        """Return R and S."""
        cdef mpq_t total
        cdef mpz_t whole
        cdef mpz_ptr top = mpq_numref(total), bottom = mpq_denref(total)
        cdef long k
        mpz_init2(top, 3 * ell + 256)
        mpz_init2(bottom, 3 * ell + 256)
        mpz_init2(whole, 3 * ell + 256)
        mpz_set_ui(whole, 1)
        for k in range(ell // 2 + 1, ell + 1):
            mpz_lcm_ui(whole, whole, k)
        mpz_mul(bottom, whole, whole)
        for k in range(1, ell + 1):
            mpz_divexact_ui(whole, bottom, k * k)
            add_small_multiple(top, whole, -self.sum_factor if k & 1 else self.sum_factor)
        try:
            evaluate_polynomial(whole, self.v, self.v_count, ell * (ell + 1))
            mpz_divexact_ui(whole, whole, self.v_divisor)
            if ell & 1:
                mpz_neg(whole, whole)
            pi2 = export_integer(whole), ONE
            mpz_mul(top, top, whole)
            mpq_canonicalize(total)
            evaluate_polynomial(whole, self.t, self.t_count, ell * (ell + 1))
            mpz_divexact_ui(whole, whole, self.t_divisor)
            mpz_addmul(top, bottom, whole)
            return export_pair(total), pi2
        finally:
            mpq_clear(total)
            mpz_clear(whole)
