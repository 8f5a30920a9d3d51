"""Time and memory against ℓ, for both methods, their peers and the yardstick."""

import os
import signal
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import peers
import pytest

from nukernel import I_exact, alpha_exact, alpha_light_exact

# label: (arguments, largest ℓ by default, largest ℓ with --long)
OURS = {
    "closed form, 2 threads": ({"threads": 2}, 10**7, 10**8),
    "closed form, 1 thread": ({"threads": 1}, 10**7, 10**8),
    "recurrence": ({"method": "recurrence", "threads": 2}, 10**7, 10**7),
}
PEERS = {
    "closed form on gmpy2": (peers.closed_form_on_gmpy2, 10**6, 10**6),
    "closed form on python-flint": (peers.closed_form_on_flint, 10**6, 10**6),
    "closed form on PARI": (peers.closed_form_on_pari, 10**6, 10**6),
    "paper's loop on gmpy2 (our rendering)": (peers.loop_on_gmpy2, 10**4, 50_000),
    "paper's loop on Fraction (our rendering)": (peers.loop_on_fraction, 10**3, 10**4),
}
CASES = {"one GMP product": (None, 10**7, 10**8), **OURS, **PEERS}
ELLS = sorted([*(10**n for n in range(1, 9)), 2000, 50_000])

PEAK_SCRIPT = """
import nukernel
def status(key):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if key in line) * 1024
before = status("VmRSS")
nukernel.I_exact({ell}, **{arguments})
print(status("VmHWM") - before)
"""


def peak_memory(ell, arguments):
    """What one call adds to the resident memory of a new process, where the system tells."""
    if not Path("/proc/self/status").exists():
        return None
    return int(
        subprocess.check_output([sys.executable, "-c", PEAK_SCRIPT.format(ell=ell, arguments=arguments)])
    )


# In order of ℓ, so that the cases of each ratio run close together.
@pytest.mark.parametrize(
    ("ell", "label"),
    [
        pytest.param(ell, label, marks=[pytest.mark.long] * (ell > usual))
        for ell in ELLS
        for label, (_, usual, largest) in CASES.items()
        if ell <= largest
    ],
)
def test_scaling(measure, ell, label):
    expected = I_exact(ell)
    top, bottom = expected.rational
    what, usual, _ = CASES[label]
    if label in OURS:
        size = (top.bit_length() + bottom.bit_length()) // 8
        details = {"peak_bytes": peak_memory(ell, what), "result_bytes": size}
        assert measure(label, ell, partial(I_exact, ell, **what), ell > usual, **details) == expected
    elif label in PEERS:
        rational = measure(label, ell, partial(what, ell), slow=ell >= usual)
        assert rational * int(bottom) == int(top)
    else:
        assert (
            measure(label, ell, lambda: top * bottom, slow=ell > usual) % 97 == top % 97 * (bottom % 97) % 97
        )


@pytest.mark.parametrize("ell", [10, 100])
@pytest.mark.parametrize(
    ("label", "function"), [("I_exact", I_exact), ("typed into gmpy2", peers.typed_into_gmpy2)]
)
def test_small_orders(measure, label, function, ell):
    value = measure(label, ell, lambda: [function(ell) for _ in range(100)], values=100)[0]
    pair = value.rational if function is I_exact else value.as_integer_ratio()
    assert pair == I_exact(ell, "recurrence").rational


@pytest.mark.long
def test_the_recurrence_at_its_limit(measure):
    ell = 5 * 10**7
    assert measure("recurrence at its limit", ell, lambda: I_exact(ell, "recurrence"), slow=True) == I_exact(
        ell
    )


@pytest.mark.parametrize("function", [alpha_exact, alpha_light_exact], ids=lambda each: each.__name__)
def test_one_large_alpha(measure, function):
    assert 0 < float(measure(function.__name__, 10**6, partial(function, 10**6))) < 1


@pytest.mark.parametrize("ell", [50_000, 10**6])
@pytest.mark.parametrize("method", ["closed_form", "recurrence"])
def test_t_channel(measure, method, ell):
    assert (
        float(measure(f"t channel, {method}", ell, partial(I_exact, ell, method, channel="t", threads=2))) > 0
    )


@pytest.mark.parametrize("method", ["closed_form", "recurrence"])
def test_interrupt(measure, method):
    def interrupted_after_a_tenth_of_a_second():
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            I_exact(10**7, method, threads=1)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    measure(f"Ctrl-C, {method}", 10**7, interrupted_after_a_tenth_of_a_second)
    signal.signal(signal.SIGINT, previous)
