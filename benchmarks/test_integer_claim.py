"""The paper's observation that S_ℓ is an integer, reproduced without the closed form."""

import pytest

from nukernel import I_exact
from nukernel._verify import integer_sweep


@pytest.mark.parametrize("ell", [50_000, 10**5, 10**6])
def test_the_recurrence_gives_an_integer(measure, ell):
    assert measure("integer claim", ell, lambda: I_exact(ell, "recurrence"), slow=True).pi2[1] == 1


def test_every_ell_up_to_a_million_gives_an_integer(measure):
    last, (_, denominator) = measure("integer sweep", 10**6, lambda: integer_sweep.sweep(10**6), slow=True)
    assert (last, denominator) == (10**6, 1)
