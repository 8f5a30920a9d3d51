# Adds two non-negative fractions with coprime denominators, which needs no gcd.
#
# The work is cut into steps, in three phases whose steps can run side by side:
#
#     with transform.c:   four forward transforms | their pointwise products | two inverse transforms
#     with GMP:           three products          | the numerators' sum      |
#     with schoolbook.h:  everything              |                          |

cdef extern from "closed_form/transform.h" nogil:
    enum:
        LEFT_TOP, LEFT_BOTTOM, RIGHT_TOP, RIGHT_BOTTOM, OPERANDS
    enum:
        NO_VECTORS, WITH_VECTORS, WITH_AVX512, WITH_IFMA
    ctypedef struct Plan:
        size_t limbs, bytes
    int transform_setup(int most)
    bint transform_plan(Plan *plan, size_t limbs, int operands)
    void *transform_allocate(Plan *plan)
    void transform_forward(Plan *plan, void *workspace, int operand, const void *limbs, size_t count)
    void transform_combine(Plan *plan, void *workspace)
    void transform_multiply(Plan *plan, void *workspace)
    void transform_inverse(Plan *plan, void *workspace, int operand, void *limbs)

cdef extern from "closed_form/schoolbook.h" nogil:
    enum:
        SCHOOLBOOK_LONGEST
    void schoolbook_sum(mpq_ptr total, mpq_ptr left, mpq_ptr right)

cdef enum Multiplier:
    BY_GMP, BY_SCHOOLBOOK, BY_TRANSFORM

cdef enum:
    COMBINE_STEP = 4  # the steps before it are named after their operands
    TOP_STEP = 5
    BOTTOM_STEP = 6
    SUM_STEPS = 7
    TRANSFORM_FROM = 32  # limbs; GMP is as good as linear for a shorter operand
    TRANSFORM_WORK = 90  # for each limb, in the schoolbook's pairs of limbs; measured


cdef int allowed_instructions():
    if PORTABLE:
        return NO_VECTORS
    if not ALLOW_AVX512:
        return WITH_VECTORS
    return WITH_IFMA if ALLOW_IFMA else WITH_AVX512


cdef int instructions = transform_setup(allowed_instructions())
cdef bint use_transform = instructions != NO_VECTORS


cdef struct FractionSum:
    mpq_t result
    mpz_t cross
    mpq_ptr left, right
    Multiplier multiplier
    Plan plan
    void *workspace
    size_t capacity


cdef inline void init_unset(mpq_ptr value) noexcept nogil:
    # Unlike mpq_init, this allocates nothing. Both parts must be set before they are read.
    mpz_init(mpq_numref(value))
    mpz_init(mpq_denref(value))


cdef void fraction_sum_init(FractionSum *adder) noexcept nogil:
    init_unset(adder.result)
    mpz_init(adder.cross)
    adder.workspace = NULL
    adder.capacity = 0


cdef void release(mpz_ptr value) noexcept nogil:
    mpz_clear(value)
    mpz_init(value)


cdef void fraction_sum_trim(FractionSum *adder) noexcept nogil:
    # Frees all but the result.
    release(adder.cross)
    free(adder.workspace)
    adder.workspace = NULL
    adder.capacity = 0


cdef void fraction_sum_clear(FractionSum *adder) noexcept nogil:
    mpq_clear(adder.result)
    mpz_clear(adder.cross)
    free(adder.workspace)


cdef inline size_t longer_part(mpq_ptr value) noexcept nogil:
    return max(mpz_size(mpq_numref(value)), mpz_size(mpq_denref(value)))


cdef inline bint suits_schoolbook(size_t shorter, size_t longer) noexcept nogil:
    return longer <= SCHOOLBOOK_LONGEST and shorter * longer <= TRANSFORM_WORK * (shorter + longer)


cdef bint prepare_transform(FractionSum *adder, size_t limbs) noexcept nogil:
    if not transform_plan(&adder.plan, limbs, OPERANDS):
        return False
    if adder.plan.bytes > adder.capacity:
        fraction_sum_trim(adder)
        adder.workspace = transform_allocate(&adder.plan)
        adder.capacity = adder.plan.bytes if adder.workspace else 0
    return adder.workspace != NULL


cdef void fraction_sum_begin(FractionSum *adder, mpq_ptr left, mpq_ptr right) noexcept nogil:
    cdef size_t shorter = min(longer_part(left), longer_part(right))
    cdef size_t longer = max(longer_part(left), longer_part(right))
    adder.left = left
    adder.right = right
    if instructions == WITH_IFMA and suits_schoolbook(shorter, longer):
        adder.multiplier = BY_SCHOOLBOOK
    elif use_transform and shorter >= TRANSFORM_FROM and prepare_transform(adder, shorter + longer):
        adder.multiplier = BY_TRANSFORM
    else:
        adder.multiplier = BY_GMP


cdef inline int steps_needed_before(int step) noexcept nogil:
    return 0 if step < COMBINE_STEP else min(step, TOP_STEP)


cdef void transformed_step(FractionSum *adder, int step) noexcept nogil:
    cdef mpq_ptr source = adder.left if step < RIGHT_TOP else adder.right
    cdef mpz_ptr part
    if step < COMBINE_STEP:
        part = mpq_numref(source) if step == LEFT_TOP or step == RIGHT_TOP else mpq_denref(source)
        transform_forward(&adder.plan, adder.workspace, step, mpz_limbs_read(part), mpz_size(part))
    elif step == COMBINE_STEP:
        transform_combine(&adder.plan, adder.workspace)
    else:
        part = mpq_numref(adder.result) if step == TOP_STEP else mpq_denref(adder.result)
        transform_inverse(&adder.plan, adder.workspace, LEFT_TOP if step == TOP_STEP else LEFT_BOTTOM,
                          mpz_limbs_write(part, adder.plan.limbs))
        mpz_limbs_finish(part, adder.plan.limbs)


cdef inline void fraction_sum_step(FractionSum *adder, int step) noexcept nogil:
    if adder.multiplier == BY_TRANSFORM:
        transformed_step(adder, step)
    elif adder.multiplier == BY_SCHOOLBOOK:
        if step == 0:
            schoolbook_sum(adder.result, adder.left, adder.right)
    elif step == LEFT_TOP:
        mpz_mul(mpq_numref(adder.result), mpq_numref(adder.left), mpq_denref(adder.right))
    elif step == LEFT_BOTTOM:
        mpz_mul(mpq_denref(adder.result), mpq_denref(adder.left), mpq_denref(adder.right))
    elif step == RIGHT_TOP:
        mpz_mul(adder.cross, mpq_numref(adder.right), mpq_denref(adder.left))
    elif step == COMBINE_STEP:
        mpz_add(mpq_numref(adder.result), mpq_numref(adder.result), adder.cross)


cdef void add_coprime(FractionSum *adder, mpq_ptr total, mpq_ptr other) noexcept nogil:
    cdef int step
    fraction_sum_begin(adder, total, other)
    for step in range(SUM_STEPS):
        fraction_sum_step(adder, step)
    mpq_swap(total, adder.result)


def add_fractions(left, right):
    """Return (N1 D2 + N2 D1, D1 D2) for non-negative pairs. It lets tests reach the transform's extremes."""
    cdef FractionSum adder
    cdef mpq_t total, other
    fraction_sum_init(&adder)
    mpq_init(total)
    mpq_init(other)
    try:
        import_pair(total, left)
        import_pair(other, right)
        add_coprime(&adder, total, other)
        return export_pair(total)
    finally:
        mpq_clear(total)
        mpq_clear(other)
        fraction_sum_clear(&adder)
