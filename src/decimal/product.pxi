# A plain product through the transform.

cdef enum:
    SHORTEST_FACTOR = 100  # limbs; GMP takes the shorter ones


cdef void multiply(mpz_ptr out, mpz_ptr left, mpz_ptr right) noexcept nogil:
    cdef Plan plan
    cdef void *workspace = NULL
    cdef long sign = mpz_sgn(left) * mpz_sgn(right)
    if use_transform and min(mpz_size(left), mpz_size(right)) >= SHORTEST_FACTOR:
        if transform_plan(&plan, mpz_size(left) + mpz_size(right), 2):
            workspace = transform_allocate(&plan)
    if workspace == NULL:
        mpz_mul(out, left, right)
        return
    transform_forward(&plan, workspace, 0, mpz_limbs_read(left), mpz_size(left))
    transform_forward(&plan, workspace, 1, mpz_limbs_read(right), mpz_size(right))
    transform_multiply(&plan, workspace)
    transform_inverse(&plan, workspace, 0, mpz_limbs_write(out, plan.limbs))
    mpz_limbs_finish(out, sign * <long>plan.limbs)
    free(workspace)
