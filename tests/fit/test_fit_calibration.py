"""On random problems a fit is right within its stated errors. The benchmarks run many more of them."""

import pytest

random_fits = pytest.importorskip("random_fits")


@pytest.mark.long
@pytest.mark.parametrize("seed", [1008, 5033, 8090, 8176, 9050, 11069])
def test_a_random_problem(seed):
    verdict = random_fits.judge(seed)
    assert (verdict.refusal, verdict.wrong) == (None, {})
