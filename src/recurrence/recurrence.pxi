# The paper's recurrence. It compiles with bindings/ alone, because it is the closed form's check.

include "few_limbs.pxi"
include "summand.pxi"
include "inverse_squares.pxi"
include "below_band.pxi"
include "rolled_up_sum.pxi"
include "integer_sweep.pxi"
