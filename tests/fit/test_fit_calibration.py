"""On random problems a fit is right within its stated errors, or else it refuses."""

import sys

import pytest

random_fits = pytest.importorskip("random_fits")
SEEDS = range(1000, 1016)


@pytest.mark.long
def test_random_problems(monkeypatch, capsys):
    monkeypatch.setattr("nukernel._fit.results.output.Destination._draw", lambda *_: None)
    found = {seed: random_fits.deviations(seed) for seed in SEEDS}
    refused = [seed for seed in SEEDS if found[seed] is None]
    with capsys.disabled():
        print(f"\ncalibration: {len(refused)} of {len(SEEDS)} random problems were refused", file=sys.stderr)
    wrong = {
        seed: found[seed]
        for seed in set(SEEDS) - set(refused)
        if abs(found[seed]).max() > random_fits.STANDARD_ERRORS
    }
    assert (wrong, refused[2:]) == ({}, [])
