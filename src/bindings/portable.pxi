# NUKERNEL_PORTABLE=1, set before the import, turns off the code that needs AVX2 and FMA.

from os import environ

cdef bint PORTABLE = environ.get("NUKERNEL_PORTABLE", "0") not in ("", "0")
