# The line between a computation that runs without the GIL and the thread that watches it.

cdef extern from * nogil:
    """
    typedef struct { _Atomic int cancelled; _Atomic double fraction; } Status;
    """
    ctypedef struct Status:
        bint cancelled
        double fraction


cdef class Monitor:
    """Shows how far a computation has come, and stops it on request."""

    cdef Status status

    @property
    def fraction(self):
        return self.status.fraction

    def cancel(self):
        self.status.cancelled = True

    cdef raise_if_cancelled(self):
        if self.status.cancelled:
            raise InterruptedError("the computation was cancelled")
