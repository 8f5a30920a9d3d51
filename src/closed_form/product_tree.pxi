# offset + scale * A_n in lowest terms, as a product tree over segments of primes: O(M(n) log n).
#
# Threads take the lowest step that is ready, so they share one node only near the root. They live for
# one call, which keeps a forked child working.

from libc.math cimport ldexp, lround

cdef enum:
    MAX_SEGMENT_SPAN = 1 << 20  # keeps the sieve in cache and a cancellation prompt
    MIN_SEGMENT_SPAN = 1 << 12
    SEGMENT_WORK = 8  # a segment costs about this many levels of the tree; for progress only


cdef struct Node:
    FractionSum adder  # whose result is the node's value
    double estimate  # of a leaf's value before scaling
    int steps, taken, finished


cdef struct Tree:
    long n, leaves, last_open
    Node *nodes  # in heap order: the root is 1 and the leaves start at `leaves`
    mpz_ptr scale  # not negative
    Status *status
    double work_done, work_total
    bint out_of_memory
    pthread_mutex_t lock
    pthread_cond_t changed
    Counter steps_done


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


cdef bint run_leaf(Tree *tree, long index) noexcept nogil:
    cdef Node *node = tree.nodes + index
    cdef long n = tree.n, segment = 2 * tree.leaves - 1 - index  # the costly first segment goes first
    if not sum_segment(node.adder.result, n, n * segment // tree.leaves, n * (segment + 1) // tree.leaves):
        return False
    node.estimate = estimate_fraction(node.adder.result)
    scale_fraction(node.adder.result, tree.scale)
    return True


cdef inline bint is_complete(Node *node) noexcept nogil:
    return node.finished == node.steps


cdef bint has_ready_step(Tree *tree, long index) noexcept nogil:
    cdef Node *node = tree.nodes + index
    if node.taken == node.steps or node.finished < steps_needed_before(node.taken):
        return False
    return index >= tree.leaves or (
        is_complete(tree.nodes + 2 * index) and is_complete(tree.nodes + 2 * index + 1)
    )


cdef long wait_for_node(Tree *tree) noexcept nogil:
    # A node with a step that is ready, or 0 when there is nothing left to do. The caller holds the lock.
    cdef long index
    while not (tree.status.cancelled or tree.out_of_memory):
        while tree.last_open > 0 and tree.nodes[tree.last_open].taken == tree.nodes[tree.last_open].steps:
            tree.last_open -= 1
        if tree.last_open == 0:
            break
        for index in range(tree.last_open, 0, -1):
            if has_ready_step(tree, index):
                return index
        wait_for_change(&tree.steps_done, &tree.changed, &tree.lock)
    return 0


cdef double node_work(Tree *tree, long index) noexcept nogil:
    # Every level of the tree costs about the same.
    cdef long width = 1
    while 2 * width <= index:
        width *= 2
    return (SEGMENT_WORK if index >= tree.leaves else 1.0) / width


cdef void finish_step(Tree *tree, long index) noexcept nogil:
    cdef Node *node = tree.nodes + index
    node.finished += 1
    tree.steps_done += 1
    if node.finished == COMBINE_STEP:
        release(mpq_numref(node.adder.left))
        release(mpq_denref(node.adder.left))
        release(mpq_numref(node.adder.right))
        release(mpq_denref(node.adder.right))
    if is_complete(node):
        fraction_sum_trim(&node.adder)
    tree.work_done += node_work(tree, index) / node.steps
    tree.status.fraction = tree.work_done / tree.work_total


cdef void *work_on(void *argument) noexcept nogil:
    cdef Tree *tree = <Tree *>argument
    cdef Node *node
    cdef long index
    cdef int step
    cdef bint succeeded = True
    lock_soon(&tree.lock)
    while True:
        index = wait_for_node(tree)
        if index == 0:
            break
        node = tree.nodes + index
        step = node.taken
        node.taken += 1
        if index < tree.leaves and step == 0:
            fraction_sum_begin(&node.adder, tree.nodes[2 * index].adder.result,
                               tree.nodes[2 * index + 1].adder.result)
        pthread_mutex_unlock(&tree.lock)
        if index < tree.leaves:
            fraction_sum_step(&node.adder, step)
        else:
            succeeded = run_leaf(tree, index)
        lock_soon(&tree.lock)
        tree.out_of_memory |= not succeeded
        finish_step(tree, index)
        pthread_cond_broadcast(&tree.changed)
    pthread_mutex_unlock(&tree.lock)
    return NULL


cdef void run_tree(Tree *tree, pthread_t *helpers, int helper_count) noexcept nogil:
    cdef int started = 0, helper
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


cdef void finish_sum(Tree *tree, mpq_ptr value, mpz_ptr offset, mpz_ptr scale) noexcept nogil:
    # The partial fractions exceed A_n by an integer, and 3/4 <= A_n <= 1 identifies it.
    cdef double estimate = 0
    cdef long index
    cdef mpz_t whole
    for index in range(tree.leaves, 2 * tree.leaves):
        estimate += tree.nodes[index].estimate
    if mpz_sgn(scale) < 0:
        mpz_neg(mpq_numref(value), mpq_numref(value))
    mpz_init(whole)
    mpz_mul_si(whole, scale, lround(estimate - 0.875) if tree.n > 0 else 0)
    mpz_sub(whole, offset, whole)
    mpz_addmul(mpq_numref(value), mpq_denref(value), whole)
    mpz_clear(whole)


cdef long count_leaves(long n, int threads) noexcept nogil:
    cdef long leaves = 1
    while n // leaves > MAX_SEGMENT_SPAN or (
        threads > 1 and leaves < 4 * threads and n // leaves >= 2 * MIN_SEGMENT_SPAN
    ):
        leaves *= 2
    return leaves


cdef bint tree_sum(mpq_ptr out, long n, mpz_ptr offset, mpz_ptr scale, int threads,
                   Status *status) noexcept nogil:
    # False if memory ran out.
    cdef Tree tree
    cdef long index
    cdef mpz_t magnitude
    memset(&tree, 0, sizeof(Tree))
    tree.n = n
    tree.status = status
    tree.leaves = count_leaves(n, threads)
    tree.last_open = 2 * tree.leaves - 1
    threads = min(threads, tree.leaves)
    tree.nodes = <Node *>calloc(2 * tree.leaves, sizeof(Node))
    cdef pthread_t *helpers = <pthread_t *>calloc(threads, sizeof(pthread_t))
    tree.out_of_memory = tree.nodes == NULL or helpers == NULL

    if not tree.out_of_memory:
        mpz_init(magnitude)
        mpz_abs(magnitude, scale)
        tree.scale = &magnitude[0]
        for index in range(1, 2 * tree.leaves):
            fraction_sum_init(&tree.nodes[index].adder)
            tree.nodes[index].steps = SUM_STEPS if index < tree.leaves else 1
            tree.work_total += node_work(&tree, index)
        run_tree(&tree, helpers, threads - 1)
        if not (status.cancelled or tree.out_of_memory):
            mpq_swap(out, tree.nodes[1].adder.result)
            finish_sum(&tree, out, offset, scale)
        for index in range(1, 2 * tree.leaves):
            fraction_sum_clear(&tree.nodes[index].adder)
        mpz_clear(magnitude)
    free(helpers)
    free(tree.nodes)
    return not tree.out_of_memory
