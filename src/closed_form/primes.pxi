# The primes of one segment, by a sieve of Eratosthenes on the odd numbers.

from libc.stdint cimport uint32_t, uint8_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset


cdef uint32_t *primes_between(long low, long high, long *count) noexcept nogil:
    # The primes in (low, high], ascending, in memory that the caller frees; NULL if there is none to be had.
    cdef long first = max(low + 1, 3) | 1
    cdef long odds = max((high - first + 2) // 2, 0)
    cdef long divisor = 3, index, found = 0
    cdef uint8_t *is_prime = <uint8_t *>malloc(odds + 1)
    cdef uint32_t *primes = <uint32_t *>malloc((odds + 2) * sizeof(uint32_t))
    if is_prime == NULL or primes == NULL:
        free(is_prime)
        free(primes)
        return NULL

    memset(is_prime, 1, odds)
    while divisor * divisor <= high:
        # Striking out with a few composites is cheaper than finding the sieving primes first.
        if divisor <= 7 or (divisor % 3 and divisor % 5 and divisor % 7):
            index = (max(divisor, ((first + divisor - 1) // divisor) | 1) * divisor - first) // 2
            while index < odds:
                is_prime[index] = 0
                index += divisor
        divisor += 2

    if low < 2 <= high:
        primes[0] = 2
        found = 1
    for index in range(odds):
        primes[found] = first + 2 * index
        found += is_prime[index]
    free(is_prime)
    count[0] = found
    return primes
