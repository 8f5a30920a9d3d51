cdef extern from "recurrence/few_limbs.h" nogil:
    void multiply_by_word(mpz_ptr out, mpz_ptr value, unsigned long factor)
    void multiply_by_signed_word(mpz_ptr out, mpz_ptr value, long factor)
    void set_sum_of_multiples(mpz_ptr out, mpz_ptr *terms, const long *factors, int count)
    void set_two_multiples(mpz_ptr out, mpz_ptr first, long of_first, mpz_ptr second, long of_second)
    long dot_modulo(long a, long b, long c, long d, long modulus, double reciprocal)
