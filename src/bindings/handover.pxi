# Copies integers between this module's GMP and gmpy2's, in linear time.
#
# gmpy2 may bring its own GMP with its own allocator, so no struct crosses over. Its public
# xmpz.limbs_write() lends a buffer, which makes the copy one memcpy.

from libc.stdint cimport uintptr_t
from libc.string cimport memcpy

cdef object from_binary, mpz, xmpz
from gmpy2 import from_binary, mpz, xmpz

cdef enum:
    SHORT_LIMBS = 32

cdef object ONE = mpz(1)

if xmpz.limb_size != sizeof(mp_limb_t) or sizeof(mp_limb_t) != 8 or sizeof(long) != 8:
    raise ImportError("nukernel needs a 64-bit platform on which both GMP and gmpy2 use 64-bit limbs")


cdef object export_integer(mpz_ptr value):
    cdef Py_ssize_t limbs = mpz_size(value)
    cdef char short_form[2 + 8 * SHORT_LIMBS]
    cdef size_t written
    if limbs == 0:
        return mpz(0)
    if limbs <= SHORT_LIMBS:  # one call, in the format of gmpy2's pickles: the type, the sign, the bytes
        short_form[0], short_form[1] = 1, 1 if mpz_sgn(value) > 0 else 2
        mpz_export(short_form + 2, &written, -1, sizeof(mp_limb_t), -1, 0, value)
        return from_binary(short_form[:2 + 8 * written])
    target = xmpz(0)
    cdef uintptr_t address = target.limbs_write(limbs)
    memcpy(<void *>address, mpz_limbs_read(value), limbs * sizeof(mp_limb_t))
    target.limbs_finish(limbs * mpz_sgn(value))
    return target.make_mpz()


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
