import time

import pytest
from targets import PAIRS

SECONDS_PER_CASE, SECONDS_PER_PAIR = 0.3, 1.0


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the cases that take minutes")


def pytest_configure(config):
    config.addinivalue_line("markers", "long: runs only with --long")


def pytest_runtest_setup(item):
    if item.get_closest_marker("long") and not item.config.getoption("--long", False):
        pytest.skip("needs --long")


@pytest.fixture(scope="session")
def timers():
    """For each case so far: a function that times one value of it, and how long that function takes."""
    return {}


def in_turns(own, other):
    """Ratios of their times. Which goes first alternates, so that a drift cancels."""
    ratios = []
    for turn in range(min(max(int(SECONDS_PER_PAIR / (own[1] + other[1] + 1e-3)), 3), 41)):
        order = (1, -1)[turn % 2]
        mine, theirs = [timer() for timer, _ in (own, other)[::order]][::order]
        ratios.append(mine / theirs)
    return ratios


@pytest.fixture
def measure(benchmark, timers):
    """Time function() as the case `label` at `ell`, and return its result.

    `slow` cases run once. Others run once untimed, which sizes the rounds. A `self_timed` function returns
    its own seconds. Then the case runs in turns with each earlier one that a target pairs it with.
    """

    def run(label, ell, function, slow=False, self_timed=False, **details):
        benchmark.extra_info.update(label=label, ell=ell, **details)
        benchmark.group = f"ell = {ell}"
        values, start = details.get("values", 1), time.perf_counter()
        result = benchmark.pedantic(function, rounds=1) if slow else function()
        seconds = time.perf_counter() - start
        iterations = max(1, int(1e-3 / seconds))

        def timer():
            if slow:
                return seconds / values
            start = time.perf_counter()
            for _ in range(iterations):
                own = function()
            return own if self_timed else (time.perf_counter() - start) / iterations / values

        if not slow:
            rounds, times = min(max(int(SECONDS_PER_CASE / (seconds * iterations)), 1), 1000), []
            benchmark.pedantic(lambda: times.append(timer()), rounds=rounds)
            benchmark.extra_info["seconds"] = min(times)
        timers[label, ell] = timer, seconds * iterations * (not slow)
        benchmark.extra_info["pairs"] = {
            other[0]: in_turns(timers[label, ell], timers[other])
            for other in timers
            if frozenset([other, (label, ell)]) in PAIRS and not benchmark.disabled
        }
        return result

    return run
