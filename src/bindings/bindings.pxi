# All that the two exact engines share: C libraries, and the lines to Python. None of it is mathematics.

from gmp cimport *
from pthread cimport *

include "portable.pxi"
include "address_space.pxi"
include "handover.pxi"
include "monitor.pxi"
include "workers.pxi"
