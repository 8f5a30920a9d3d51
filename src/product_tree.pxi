# offset + scale * A_n in lowest terms, as a product tree over segments of primes: O(M(n) log n).
#
# A node adds its children as N1/D1 + N2/D2 = (N1 D2 + N2 D1) / (D1 D2). Each of the three products is a
# task of its own. Denominators never wait for numerators, so they run one level ahead, and that leaves
# no core idle at the root. Threads live for one call only, which keeps a forked child working.

from libc.math cimport ldexp, lround

from pthread cimport *

cdef enum:
    MAX_SEGMENT_SPAN = 1 << 20  # keeps the sieve in cache and a cancellation prompt
    MIN_SEGMENT_SPAN = 1 << 12
    SEGMENT_WORK = 4  # a segment costs about this many levels of the tree; for progress only

cdef enum Step:
    SEGMENT
    DENOMINATOR
    LEFT_CROSS
    RIGHT_CROSS
    NUMERATOR

cdef enum:
    COMPLETE = (1 << DENOMINATOR) | (1 << LEFT_CROSS) | (1 << RIGHT_CROSS) | (1 << NUMERATOR)


cdef struct Node:
    mpq_t value
    mpz_t right_cross
    double estimate  # of a leaf's value before scaling
    int finished  # a bit for each Step


cdef struct Task:
    long node
    Step step
    bint taken


cdef struct Tree:
    long n, leaves, task_count, first_open
    Node *nodes  # in heap order: the root is 1 and the leaves start at `leaves`
    Task *tasks  # most urgent first
    mpz_ptr scale
    Status *status
    double work_done, work_total
    bint out_of_memory
    pthread_mutex_t lock
    pthread_cond_t changed


cdef void scale_fraction(mpq_ptr value, mpz_ptr factor) noexcept nogil:
    # In linear time for a short factor.
    cdef mpz_t common
    mpz_init(common)
    mpz_gcd(common, factor, mpq_denref(value))
    if mpz_cmp_ui(common, 1) != 0:
        mpz_divexact(mpq_denref(value), mpq_denref(value), common)
    mpz_divexact(common, factor, common)
    mpz_mul(mpq_numref(value), mpq_numref(value), common)
    mpz_clear(common)


cdef double estimate_fraction(mpq_ptr value) noexcept nogil:
    cdef long top_exponent, bottom_exponent
    cdef double top = mpz_get_d_2exp(&top_exponent, mpq_numref(value))
    cdef double bottom = mpz_get_d_2exp(&bottom_exponent, mpq_denref(value))
    return ldexp(top / bottom, top_exponent - bottom_exponent)


cdef void release(mpz_ptr value) noexcept nogil:
    mpz_clear(value)
    mpz_init(value)


cdef bint run_task(Tree *tree, Task *task) noexcept nogil:
    cdef Node *node = tree.nodes + task.node
    cdef long n = tree.n, leaf = task.node - tree.leaves
    if task.step == SEGMENT:
        if not sum_segment(node.value, n, n * leaf // tree.leaves, n * (leaf + 1) // tree.leaves):
            return False
        node.estimate = estimate_fraction(node.value)
        scale_fraction(node.value, tree.scale)
        return True

    cdef mpq_ptr left = &tree.nodes[2 * task.node].value[0]
    cdef mpq_ptr right = &tree.nodes[2 * task.node + 1].value[0]
    if task.step == DENOMINATOR:
        mpz_mul(mpq_denref(node.value), mpq_denref(left), mpq_denref(right))
    elif task.step == LEFT_CROSS:
        mpz_mul(mpq_numref(node.value), mpq_numref(left), mpq_denref(right))
        release(mpq_numref(left))
    elif task.step == RIGHT_CROSS:
        mpz_mul(node.right_cross, mpq_numref(right), mpq_denref(left))
        release(mpq_numref(right))
    else:
        mpz_add(mpq_numref(node.value), mpq_numref(node.value), node.right_cross)
        release(node.right_cross)
        release(mpq_denref(left))
        release(mpq_denref(right))
    return True


cdef inline bint has(Tree *tree, long node, Step step) noexcept nogil:
    return (tree.nodes[node].finished >> step) & 1


cdef bint is_ready(Tree *tree, Task *task) noexcept nogil:
    cdef long node = task.node, left = 2 * node, right = 2 * node + 1
    if task.step == DENOMINATOR:
        return has(tree, left, DENOMINATOR) and has(tree, right, DENOMINATOR)
    if task.step == LEFT_CROSS:
        return has(tree, left, NUMERATOR) and has(tree, right, DENOMINATOR)
    if task.step == RIGHT_CROSS:
        return has(tree, right, NUMERATOR) and has(tree, left, DENOMINATOR)
    if task.step == NUMERATOR:
        return has(tree, node, DENOMINATOR) and has(tree, node, LEFT_CROSS) and has(tree, node, RIGHT_CROSS)
    return True


cdef double task_work(Task *task) noexcept nogil:
    # Every level of the tree costs about the same.
    cdef long width = 1
    while 2 * width <= task.node:
        width *= 2
    if task.step == NUMERATOR:
        return 0
    return (SEGMENT_WORK if task.step == SEGMENT else 1 / 3.0) / width


cdef Task *take_task(Tree *tree) noexcept nogil:
    # Waits for a task that is ready; NULL when there is nothing left to do. The caller holds the lock.
    cdef long index
    while not (tree.status.cancelled or tree.out_of_memory):
        while tree.first_open < tree.task_count and tree.tasks[tree.first_open].taken:
            tree.first_open += 1
        if tree.first_open == tree.task_count:
            break
        for index in range(tree.first_open, tree.task_count):
            if not tree.tasks[index].taken and is_ready(tree, tree.tasks + index):
                tree.tasks[index].taken = True
                return tree.tasks + index
        pthread_cond_wait(&tree.changed, &tree.lock)
    return NULL


cdef void *work_on(void *argument) noexcept nogil:
    cdef Tree *tree = <Tree *>argument
    cdef Task *task
    cdef bint succeeded
    pthread_mutex_lock(&tree.lock)
    while True:
        task = take_task(tree)
        if task == NULL:
            break
        pthread_mutex_unlock(&tree.lock)
        succeeded = run_task(tree, task)
        pthread_mutex_lock(&tree.lock)
        tree.out_of_memory |= not succeeded
        tree.nodes[task.node].finished |= COMPLETE if task.step == SEGMENT else 1 << task.step
        tree.work_done += task_work(task)
        tree.status.fraction = tree.work_done / tree.work_total
        pthread_cond_broadcast(&tree.changed)
    pthread_mutex_unlock(&tree.lock)
    return NULL


cdef void plan_level(Tree *tree, long width, Step first, Step last) noexcept nogil:
    cdef long node
    cdef int step
    for node in range(width, 2 * width):
        for step in range(first, last + 1):
            tree.tasks[tree.task_count] = Task(node, <Step>step, False)
            tree.work_total += task_work(tree.tasks + tree.task_count)
            tree.task_count += 1


cdef void run_tree(Tree *tree, pthread_t *helpers, int helper_count) noexcept nogil:
    cdef long width = tree.leaves // 2
    cdef int started = 0, helper
    plan_level(tree, tree.leaves, SEGMENT, SEGMENT)
    plan_level(tree, width, DENOMINATOR, DENOMINATOR)
    while width > 0:
        plan_level(tree, width // 2, DENOMINATOR, DENOMINATOR)
        plan_level(tree, width, LEFT_CROSS, NUMERATOR)
        width //= 2

    pthread_mutex_init(&tree.lock, NULL)
    pthread_cond_init(&tree.changed, NULL)
    # If the system refuses a thread, those that did start do its share.
    while started < helper_count and pthread_create(helpers + started, NULL, work_on, tree) == 0:
        started += 1
    work_on(tree)
    for helper in range(started):
        pthread_join(helpers[helper], NULL)
    pthread_cond_destroy(&tree.changed)
    pthread_mutex_destroy(&tree.lock)


cdef void add_whole_part(Tree *tree, mpq_ptr value, mpz_ptr offset) noexcept nogil:
    # The partial fractions exceed A_n by an integer, and 3/4 <= A_n <= 1 identifies it.
    cdef double estimate = 0
    cdef long node
    cdef mpz_t whole
    for node in range(tree.leaves, 2 * tree.leaves):
        estimate += tree.nodes[node].estimate
    mpz_init(whole)
    mpz_mul_si(whole, tree.scale, lround(estimate - 0.875) if tree.n > 0 else 0)
    mpz_sub(whole, offset, whole)
    mpz_addmul(mpq_numref(value), mpq_denref(value), whole)
    mpz_clear(whole)


cdef bint tree_sum(mpq_ptr out, long n, mpz_ptr offset, mpz_ptr scale, int threads,
                   Status *status) noexcept nogil:
    # False if memory ran out.
    cdef Tree tree
    cdef long node
    memset(&tree, 0, sizeof(Tree))
    tree.n = n
    tree.scale = scale
    tree.status = status
    tree.leaves = 1
    while n // tree.leaves > MAX_SEGMENT_SPAN or (
        threads > 1 and tree.leaves < 4 * threads and n // tree.leaves >= 2 * MIN_SEGMENT_SPAN
    ):
        tree.leaves *= 2
    threads = min(threads, tree.leaves)
    tree.nodes = <Node *>calloc(2 * tree.leaves, sizeof(Node))
    tree.tasks = <Task *>calloc(5 * tree.leaves, sizeof(Task))
    cdef pthread_t *helpers = <pthread_t *>calloc(threads, sizeof(pthread_t))
    tree.out_of_memory = tree.nodes == NULL or tree.tasks == NULL or helpers == NULL

    if not tree.out_of_memory:
        for node in range(1, 2 * tree.leaves):
            mpq_init(tree.nodes[node].value)
            mpz_init(tree.nodes[node].right_cross)
        run_tree(&tree, helpers, threads - 1)
        if not (status.cancelled or tree.out_of_memory):
            mpq_swap(out, tree.nodes[1].value)
            add_whole_part(&tree, out, offset)
        for node in range(1, 2 * tree.leaves):
            mpq_clear(tree.nodes[node].value)
            mpz_clear(tree.nodes[node].right_cross)
    free(helpers)
    free(tree.tasks)
    free(tree.nodes)
    return not tree.out_of_memory
