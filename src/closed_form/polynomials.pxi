# A closed form's pair of polynomials and its factor, as _exact/forms.py defines them.

from cpython.object cimport PyObject_GenericSetAttr

cdef extern from *:
    """
    static PyObject *new_instance(PyObject *kind) { return PyType_GenericAlloc((PyTypeObject *)kind, 0); }
    """
    object new_instance(object)

cdef enum:
    MOST_COEFFICIENTS = 16

cdef struct Polynomial:
    long coefficients[MOST_COEFFICIENTS]  # from the constant term up
    long count, divisor

cdef struct Form:
    Polynomial t, v  # with the factor's numerator
    long sum_factor, bottom


cdef Polynomial as_polynomial(coefficients, long divisor, long factor) except *:
    cdef Polynomial found
    found.count, found.divisor = len(coefficients), divisor
    found.coefficients = [factor * each for each in coefficients] + [0] * (MOST_COEFFICIENTS - found.count)
    return found


cdef Form as_form(form, long sum_factor) except *:
    cdef Form found
    found.t = as_polynomial(form.t, form.t_divisor, form.factor[0])
    found.v = as_polynomial(form.v, form.v_divisor, form.factor[0])
    found.sum_factor, found.bottom = sum_factor, form.factor[1]
    return found


cdef void evaluate_polynomial(mpz_ptr out, const Polynomial *polynomial, long x) noexcept nogil:
    # In two's complement, on as many limbs as any value can need.
    cdef long power, size = 2 + (polynomial.count - 1) * word_bits(x) // 64
    cdef mp_limb_t *limbs = mpz_limbs_write(out, size)
    cdef long coefficient
    cdef bint negative
    memset(limbs, 0, size * sizeof(mp_limb_t))
    for power in range(polynomial.count - 1, -1, -1):
        mpn_mul_1(limbs, limbs, size, x)
        coefficient = polynomial.coefficients[power]
        if coefficient < 0:
            mpn_sub_1(limbs, limbs, size, -coefficient)
        else:
            mpn_add_1(limbs, limbs, size, coefficient)
    negative = limbs[size - 1] >> 63
    if negative:
        mpn_neg(limbs, limbs, size)
    mpz_limbs_finish(out, -size if negative else size)
    mpz_divexact_ui(out, out, polynomial.divisor)


cdef inline long word_bits(unsigned long x) noexcept nogil:
    cdef long bits = 0
    while x >> bits:
        bits += 1
    return bits


cdef void integer_parts(mpz_ptr offset, mpz_ptr pi2, const Form *form, long ell) noexcept nogil:
    evaluate_polynomial(offset, &form.t, ell * (ell + 1))
    evaluate_polynomial(pi2, &form.v, ell * (ell + 1))
    if ell & 1:
        mpz_neg(pi2, pi2)


cdef void divide_fraction(mpq_ptr value, long divisor) noexcept nogil:
    cdef long common
    if divisor != 1:
        common = mpz_gcd_ui(NULL, mpq_numref(value), divisor)
        mpz_divexact_ui(mpq_numref(value), mpq_numref(value), common)
        mpz_mul_ui(mpq_denref(value), mpq_denref(value), divisor // common)


cdef object export_value(kind, mpq_ptr rational, mpq_ptr pi2):
    # At a small l, making the object in Python would take as long as computing it.
    value = new_instance(kind)
    PyObject_GenericSetAttr(value, "rational", export_pair(rational))
    PyObject_GenericSetAttr(value, "pi2", export_pair(pi2))
    return value
