# The paper's recurrence. It compiles with bindings/ alone, because it is the closed form's check.

include "summand.pxi"
include "rolled_up_sum.pxi"
