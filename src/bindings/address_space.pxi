# Asks the kernel for address space without using it.

from posix cimport mman


def can_map(size_t size):
    """Whether the kernel grants this much address space, under ulimit -v, ulimit -d and strict overcommit."""
    cdef int flags = mman.MAP_PRIVATE | mman.MAP_ANON | mman.MAP_NORESERVE
    cdef void *address = mman.mmap(NULL, size, mman.PROT_READ | mman.PROT_WRITE, flags, -1, 0)
    return address != mman.MAP_FAILED and mman.munmap(address, size) == 0
