/* Waiting without sleep. To wake a sleeping thread takes tens of microseconds, which is as long as a step of
   a small product tree, so a thread first looks again for about that long. */
#ifndef NUKERNEL_SPINNING_H
#define NUKERNEL_SPINNING_H

#include <pthread.h>
#include <time.h>

enum { SPIN_NANOSECONDS = 100000 };

typedef _Atomic long Counter;

static inline long nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000L + now.tv_nsec;
}

static inline void lock_soon(pthread_mutex_t *lock) {
    if (pthread_mutex_trylock(lock) == 0) return;
    for (long start = nanoseconds(); nanoseconds() - start < SPIN_NANOSECONDS;)
        if (pthread_mutex_trylock(lock) == 0) return;
    pthread_mutex_lock(lock);
}

/* As pthread_cond_wait. Whoever signals must first raise the counter, under the lock. */
static inline void wait_for_change(Counter *counter, pthread_cond_t *changed, pthread_mutex_t *lock) {
    long seen = *counter;
    pthread_mutex_unlock(lock);
    for (long start = nanoseconds(); *counter == seen && nanoseconds() - start < SPIN_NANOSECONDS;) {}
    lock_soon(lock);
    if (*counter == seen) pthread_cond_wait(changed, lock);
}

#endif
