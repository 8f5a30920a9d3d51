# NUKERNEL_PORTABLE=1, set before the import, turns off the code that needs AVX2 and FMA.
# NUKERNEL_AVX512=0 turns off only that for AVX-512, and NUKERNEL_IFMA=0 only that for its integer products.

from os import environ

cdef bint PORTABLE = environ.get("NUKERNEL_PORTABLE", "0") not in ("", "0")
cdef bint ALLOW_AVX512 = environ.get("NUKERNEL_AVX512") != "0"
cdef bint ALLOW_IFMA = environ.get("NUKERNEL_IFMA") != "0"
