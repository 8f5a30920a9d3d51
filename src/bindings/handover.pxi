# Copies integers between this module's GMP and gmpy2's, in linear time.
#
# gmpy2 may bring its own GMP with its own allocator, so no struct crosses over. Its public
# xmpz.limbs_write() lends a buffer, which makes the copy one memcpy.

from libc.stdint cimport uintptr_t
from libc.string cimport memcpy

cdef object mpz, xmpz
from gmpy2 import mpz, xmpz

cdef object ONE = mpz(1)
# make_mpz() empties it again, and nothing between these calls lets another thread run.
cdef object holder = xmpz(0)
cdef object lend_limbs = holder.limbs_write, finish_limbs = holder.limbs_finish, hand_over = holder.make_mpz

if xmpz.limb_size != sizeof(mp_limb_t) or sizeof(mp_limb_t) != 8 or sizeof(long) != 8:
    raise ImportError("nukernel needs a 64-bit platform on which both GMP and gmpy2 use 64-bit limbs")


cdef object export_integer(mpz_ptr value):
    cdef Py_ssize_t limbs = mpz_size(value)
    if limbs == 0:
        return mpz(0)
    if limbs == 1 and mpz_cmp_ui(value, 1) == 0:
        return ONE
    cdef uintptr_t address = lend_limbs(limbs)
    memcpy(<void *>address, mpz_limbs_read(value), limbs * sizeof(mp_limb_t))
    finish_limbs(limbs * mpz_sgn(value))
    return hand_over()


cdef tuple export_pair(mpq_ptr value):
    return export_integer(mpq_numref(value)), export_integer(mpq_denref(value))


cdef import_integer(mpz_ptr target, value):
    source = xmpz(value)
    cdef Py_ssize_t limbs = source.num_limbs()
    cdef uintptr_t address = source.limbs_read()
    mpz_import(target, limbs, -1, sizeof(mp_limb_t), 0, 0, <const void *>address)
    if value < 0:
        mpz_neg(target, target)


cdef import_pair(mpq_ptr target, pair):
    import_integer(mpq_numref(target), pair[0])
    import_integer(mpq_denref(target), pair[1])
