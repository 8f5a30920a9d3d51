"""Decimal conversion against GMP's own."""

import os
import random
import signal
import threading

import pytest
from gmpy2 import mpz

from nukernel import _core
from nukernel._exact import digits


def check(*values, threads=2):
    texts = [str(value).encode() for value in values]
    assert digits.to_digits(values, threads) == texts
    assert digits.from_digits(texts, "a test") == list(values)


def test_random_integers_of_unlike_sizes_and_signs():
    generator = random.Random(5)
    for _ in range(60):
        sizes = [int(10 ** generator.uniform(0, 6.2)) for _ in range(3)]
        values = [mpz(generator.getrandbits(size)) * generator.choice((1, -1)) for size in sizes]
        check(*values, threads=generator.randint(1, 5))


def test_every_length_of_a_leaf():
    """Nines carry through all chunks, and a power of two less one fills all of its limbs."""
    generator = random.Random(6)
    for length in [*range(1, 1000), *range(1000, 6000, 37), 6000]:
        power = mpz(10) ** length
        full = (mpz(1) << power.bit_length() - 1) - 1
        values = [power - 1, power // 10, full, mpz(generator.randrange(1, int(power)))]
        texts = _core.to_digits(values, 1, _core.Monitor())
        assert [text.lstrip(b"0") for text in texts] == [str(value).encode() for value in values]


def test_a_piece_of_zeros_takes_nothing_from_the_piece_before():
    check(mpz("9" * 19_990 + "0" * 20_010), threads=1)


@pytest.mark.parametrize("length", [20_000, 23_999, 24_000, 24_001, 48_000, 96_001, 384_000])
def test_runs_of_nines_and_zeros_at_the_edges_of_a_level(length):
    power = mpz(10) ** length
    check(
        power - 1, power, -power - 1, power + mpz(10) ** (length // 2), mpz(1) << power.bit_length(), mpz(0)
    )


def test_ctrl_c_ends_a_conversion_early(monkeypatch):
    value, outcomes, ended = (mpz(1) << 10**8) - 1, [], threading.Event()

    def interrupted(values, threads, monitor, convert=_core.to_digits):
        os.kill(os.getpid(), signal.SIGINT)
        try:
            return convert(values, threads, monitor)
        except InterruptedError:
            outcomes.append(monitor.fraction)
            raise
        finally:
            ended.set()

    monkeypatch.setattr(digits, "compiled_to_digits", interrupted)
    with pytest.raises(KeyboardInterrupt):
        digits.to_digits([value])
    assert ended.wait(60)
    assert outcomes[0] < 0.5


@pytest.mark.parametrize("call", ["digits.to_digits([value])", "digits.from_digits([text], 'reading')"])
def test_the_memory_estimate_covers_the_real_peak_and_refuses_less(run_python, call):
    script = f"""
        import resource
        from gmpy2 import mpz
        from nukernel._exact import digits
        def status(key):
            return next(int(line.split()[1]) for line in open("/proc/self/status") if key in line) * 1024
        size = 11 * 2**19 * 241 // 100  # just over a power of two in the transform's points
        text, value = b"7" * size, (mpz(1) << size * 3322 // 1000) // 3
        before = status("VmRSS")
        {call}
        print(status("VmHWM") - before < digits._memory(size, 2))
        resource.setrlimit(resource.RLIMIT_AS, (status("VmSize") + 3 * size, -1))
        try:
            {call}
        except MemoryError as error:
            print("needs about" in str(error))
    """
    assert run_python(script) == "True\nTrue\n"
