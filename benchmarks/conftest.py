import time

import pytest

SECONDS_PER_CASE = 2.0


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the cases that take minutes")


def pytest_configure(config):
    config.addinivalue_line("markers", "long: runs only with --long")


def pytest_runtest_setup(item):
    if item.get_closest_marker("long") and not item.config.getoption("--long", False):
        pytest.skip("needs --long")


@pytest.fixture
def measure(benchmark):
    """Time function() as the case `label` at `ell`, and return its result.

    `slow` cases run once. Others run once untimed, which sizes the rounds.
    """

    def run(label, ell, function, slow=False, **details):
        benchmark.extra_info.update(label=label, ell=ell, **details)
        benchmark.group = f"ell = {ell}"
        if slow:
            return benchmark.pedantic(function, rounds=1)
        start = time.perf_counter()
        function()
        seconds = time.perf_counter() - start
        iterations = max(1, int(1e-3 / seconds))
        rounds = min(max(5 if seconds < 1 else 3, int(SECONDS_PER_CASE / (seconds * iterations))), 1000)
        return benchmark.pedantic(function, rounds=rounds, iterations=iterations)

    return run
