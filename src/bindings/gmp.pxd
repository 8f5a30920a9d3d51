# The parts of GMP that the core calls.

cdef extern from "gmp.h" nogil:
    ctypedef unsigned long mp_limb_t
    ctypedef long mp_size_t

    ctypedef struct __mpz_struct:
        pass
    ctypedef __mpz_struct mpz_t[1]
    ctypedef __mpz_struct *mpz_ptr

    ctypedef struct __mpq_struct:
        pass
    ctypedef __mpq_struct mpq_t[1]
    ctypedef __mpq_struct *mpq_ptr

    mp_limb_t mpn_mul_1(mp_limb_t *, const mp_limb_t *, mp_size_t, mp_limb_t)
    mp_limb_t mpn_addmul_1(mp_limb_t *, const mp_limb_t *, mp_size_t, mp_limb_t)
    mp_limb_t mpn_add_1(mp_limb_t *, const mp_limb_t *, mp_size_t, mp_limb_t)
    mp_limb_t mpn_sub_1(mp_limb_t *, const mp_limb_t *, mp_size_t, mp_limb_t)
    mp_limb_t mpn_neg(mp_limb_t *, const mp_limb_t *, mp_size_t)

    void mpz_init(mpz_ptr)
    void mpz_init2(mpz_ptr, unsigned long)
    void mpz_init_set(mpz_ptr, mpz_ptr)
    void mpz_init_set_ui(mpz_ptr, unsigned long)
    void mpz_set(mpz_ptr, mpz_ptr)
    void mpz_swap(mpz_ptr, mpz_ptr)
    void mpz_clear(mpz_ptr)
    void mpz_set_si(mpz_ptr, long)
    void mpz_set_ui(mpz_ptr, unsigned long)
    void *mpz_export(void *, size_t *, int, size_t, int, size_t, mpz_ptr)
    void mpz_import(mpz_ptr, size_t, int, size_t, int, size_t, const void *)
    unsigned long mpz_get_ui(mpz_ptr)
    double mpz_get_d_2exp(long *, mpz_ptr)
    size_t mpz_size(mpz_ptr)
    int mpz_sgn(mpz_ptr)
    int mpz_cmp_ui(mpz_ptr, unsigned long)
    const mp_limb_t *mpz_limbs_read(mpz_ptr)
    mp_limb_t *mpz_limbs_write(mpz_ptr, mp_size_t)
    mp_limb_t *mpz_limbs_modify(mpz_ptr, mp_size_t)
    void mpz_roinit_n(mpz_ptr, const mp_limb_t *, mp_size_t)
    void mpz_limbs_finish(mpz_ptr, mp_size_t)
    void mpz_neg(mpz_ptr, mpz_ptr)
    void mpz_add(mpz_ptr, mpz_ptr, mpz_ptr)
    void mpz_sub(mpz_ptr, mpz_ptr, mpz_ptr)
    void mpz_abs(mpz_ptr, mpz_ptr)
    void mpz_add_ui(mpz_ptr, mpz_ptr, unsigned long)
    void mpz_sub_ui(mpz_ptr, mpz_ptr, unsigned long)
    void mpz_submul_ui(mpz_ptr, mpz_ptr, unsigned long)
    void mpz_mul(mpz_ptr, mpz_ptr, mpz_ptr)
    void mpz_mul_si(mpz_ptr, mpz_ptr, long)
    void mpz_mul_ui(mpz_ptr, mpz_ptr, unsigned long)
    void mpz_addmul(mpz_ptr, mpz_ptr, mpz_ptr)
    void mpz_addmul_ui(mpz_ptr, mpz_ptr, unsigned long)
    void mpz_submul(mpz_ptr, mpz_ptr, mpz_ptr)
    void mpz_mod(mpz_ptr, mpz_ptr, mpz_ptr)
    unsigned long mpz_fdiv_ui(mpz_ptr, unsigned long)
    void mpz_divexact(mpz_ptr, mpz_ptr, mpz_ptr)
    void mpz_divexact_ui(mpz_ptr, mpz_ptr, unsigned long)
    unsigned long mpz_fdiv_q_ui(mpz_ptr, mpz_ptr, unsigned long)
    bint mpz_divisible_p(mpz_ptr, mpz_ptr)
    bint mpz_divisible_ui_p(mpz_ptr, unsigned long)
    void mpz_lcm_ui(mpz_ptr, mpz_ptr, unsigned long)
    void mpz_ui_pow_ui(mpz_ptr, unsigned long, unsigned long)
    void mpz_mul_2exp(mpz_ptr, mpz_ptr, unsigned long)
    void mpz_tdiv_q_2exp(mpz_ptr, mpz_ptr, unsigned long)
    void mpz_tdiv_r_2exp(mpz_ptr, mpz_ptr, unsigned long)
    void mpz_fdiv_qr(mpz_ptr, mpz_ptr, mpz_ptr, mpz_ptr)
    void mpz_setbit(mpz_ptr, unsigned long)
    size_t mpz_sizeinbase(mpz_ptr, int)
    char *mpz_get_str(char *, int, mpz_ptr)
    int mpz_set_str(mpz_ptr, const char *, int)
    void mpz_gcd(mpz_ptr, mpz_ptr, mpz_ptr)
    unsigned long mpz_gcd_ui(mpz_ptr, mpz_ptr, unsigned long)
    unsigned long mpz_scan1(mpz_ptr, unsigned long)
    int mpz_invert(mpz_ptr, mpz_ptr, mpz_ptr)

    void mpq_init(mpq_ptr)
    void mpq_clear(mpq_ptr)
    void mpq_swap(mpq_ptr, mpq_ptr)
    void mpq_set(mpq_ptr, mpq_ptr)
    void mpq_set_si(mpq_ptr, long, unsigned long)
    void mpq_canonicalize(mpq_ptr)
    mpz_ptr mpq_numref(mpq_ptr)
    mpz_ptr mpq_denref(mpq_ptr)
    void mpq_add(mpq_ptr, mpq_ptr, mpq_ptr)
    void mpq_mul(mpq_ptr, mpq_ptr, mpq_ptr)
    void mpq_div(mpq_ptr, mpq_ptr, mpq_ptr)


cdef inline void add_small_multiple(mpz_ptr total, mpz_ptr value, long factor) noexcept nogil:
    # The signed mpz_addmul_ui, which GMP lacks.
    if factor < 0:
        mpz_submul_ui(total, value, -factor)
    else:
        mpz_addmul_ui(total, value, factor)
