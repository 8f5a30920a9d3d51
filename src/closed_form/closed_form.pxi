# The closed form's sum A_n, from the primes up.

include "primes.pxi"
include "fraction_sum.pxi"
include "partial_fractions.pxi"
include "product_tree.pxi"
include "affine_sum.pxi"
include "polynomials.pxi"
include "small_orders.pxi"
include "short_operands.pxi"
include "consecutive.pxi"
