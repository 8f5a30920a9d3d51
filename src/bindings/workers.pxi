# Runs numbered tasks on threads that live for one call, which keeps a forked child working.

from libc.stdlib cimport calloc, free

ctypedef void (*Task)(void *context, long index) noexcept nogil

cdef struct Tasks:
    Task task
    void *context
    long count, taken, finished
    double progress_from, progress_span
    Status *status
    pthread_mutex_t lock


cdef void *take_tasks(void *argument) noexcept nogil:
    cdef Tasks *tasks = <Tasks *>argument
    cdef long index
    pthread_mutex_lock(&tasks.lock)
    while tasks.taken < tasks.count and not tasks.status.cancelled:
        index = tasks.taken
        tasks.taken += 1
        pthread_mutex_unlock(&tasks.lock)
        tasks.task(tasks.context, index)
        pthread_mutex_lock(&tasks.lock)
        tasks.finished += 1
        tasks.status.fraction = tasks.progress_from + tasks.progress_span * tasks.finished / tasks.count
    pthread_mutex_unlock(&tasks.lock)
    return NULL


cdef void run_tasks(Task task, void *context, long count, int threads, Status *status,
                    double share_of_work) noexcept nogil:
    cdef Tasks tasks
    cdef int wanted = min(threads, count) - 1, started = 0, helper
    cdef pthread_t *helpers = <pthread_t *>calloc(wanted, sizeof(pthread_t)) if wanted > 0 else NULL
    tasks.task, tasks.context, tasks.status = task, context, status
    tasks.count, tasks.taken, tasks.finished = count, 0, 0
    tasks.progress_from, tasks.progress_span = status.fraction, share_of_work
    pthread_mutex_init(&tasks.lock, NULL)
    # If the system refuses a thread, those that did start do its share.
    while helpers and started < wanted and pthread_create(helpers + started, NULL, take_tasks, &tasks) == 0:
        started += 1
    take_tasks(&tasks)
    for helper in range(started):
        pthread_join(helpers[helper], NULL)
    pthread_mutex_destroy(&tasks.lock)
    free(helpers)
