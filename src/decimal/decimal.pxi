# Integers to and from decimal digits, on threads and with the closed form's transform.

include "product.pxi"
include "powers.pxi"
include "conversion.pxi"
