"""Consecutive exact values, and their JSON Lines."""

import gzip
import itertools
import json
import random
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from gmpy2 import mpq, mpz

import nukernel
from nukernel import _core

RANGES = {
    nukernel.I_exact_range: nukernel.I_exact,
    nukernel.alpha_exact_range: nukernel.alpha_exact,
    nukernel.alpha_light_exact_range: nukernel.alpha_light_exact,
}
each_range = pytest.mark.parametrize("values", RANGES, ids=lambda each: each.__name__)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_every_value_is_that_of_a_running_sum_in_gmpy2(threads):
    total = mpq(0)
    for ell, value in enumerate(nukernel.I_exact_range(0, 9000, threads=threads)):
        total += mpq(1 if ell & 1 else -1, ell * ell) if ell else 0
        x = ell * (ell + 1)
        t = (
            103680 + x * (-124992 + x * (37488 + x * (18344 - x * (4448 + x * (1250 + x * (71 + x))))))
        ) // 72
        s = (-1) ** ell * (x * (x - 2)) ** 2 * (x + 4) * (x + 18) * (x * x + 54 * x + 360) // 432
        assert tuple(value) == ((t - 12 * s * total).as_integer_ratio(), (s, 1)), ell
    assert ell == 8999


@each_range
@pytest.mark.parametrize(
    ("start", "stop"), [(0, 40), (5990, 6030), (2**16 - 4, 2**16 + 4), (300_000, 300_004)]
)
def test_they_are_the_recurrences_values(values, start, stop):
    expected = [tuple(RANGES[values](ell, "recurrence")) for ell in range(start, stop)]
    assert [[tuple(each) for each in values(start, stop, threads=n)] for n in (1, 3)] == [expected] * 2


@each_range
def test_threads_leap_over_full_blocks(values):
    found = list(values(200_000, 200_300, threads=3))
    assert found[::23] == [RANGES[values](ell) for ell in range(200_000, 200_300, 23)]


def test_products_with_a_short_multiplier_agree_with_pythons():
    generator = random.Random(0)

    def integer(limbs):
        bits = 64 * limbs - generator.choice([0, 0, 1, 37])
        magnitude = generator.choice([generator.getrandbits(bits), (1 << bits) - 1, 1 << bits - 1])
        return generator.choice([1, -1]) * magnitude

    for _ in range(5000):
        factor, multiplier = integer(generator.randint(60, 80)), integer(generator.randint(1, 10))
        nearly_opposite = -factor * multiplier + generator.choice([0, 1, -1, integer(50)])
        base = generator.choice([0, integer(generator.randint(60, 95)), nearly_opposite])
        assert _core.add_product(*map(mpz, (base, factor, multiplier))) == base + factor * multiplier


@each_range
def test_a_range_is_lazy_and_leaves_no_thread(values):
    before, endless = threading.active_count(), values(20_000, 10**9, threads=2)
    assert list(itertools.islice(endless, 70))[-1] == RANGES[values](20_069)
    assert (threading.active_count(), list(values(7, 7)), list(values(9, 2))) == (before, [], [])
    with pytest.raises(ValueError, match="threads"):
        values(0, 5, threads=0)


def test_ctrl_c_ends_a_range(run_python):
    script = """
        import collections, os, signal, threading, nukernel
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            collections.deque(nukernel.I_exact_range(10**5, 10**9, threads=2), 0)
        except KeyboardInterrupt:
            print("stopped")
    """
    assert run_python(script, timeout=30) == "stopped\n"


def exact(*arguments, cwd=None):
    return subprocess.run(
        [sys.executable, "-m", "nukernel", "exact", *arguments], capture_output=True, cwd=cwd
    )


@pytest.fixture(scope="module")
def lines():
    return exact("2..12").stdout


def test_each_line_is_json_with_the_papers_value(lines):
    first, *_, last = map(json.loads, lines.splitlines())
    assert (first["ell"], first["rational"]["numerator"], first["pi2"]["numerator"]) == (
        2,
        "-2273760",
        "230400",
    )
    assert last == {"format": "nukernel-exact-end", "version": 1, "count": 11}


@pytest.mark.parametrize(
    "saved",
    [
        lambda data: data,
        lambda data: data.rstrip(),
        lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n\r\n"),
        lambda data: data.decode().encode("utf-16"),
    ],
)
def test_the_lines_load_however_they_were_saved(lines, tmp_path, saved):
    (tmp_path / "x.jsonl").write_bytes(saved(lines))
    assert list(nukernel.load_json_lines(tmp_path / "x.jsonl")) == [
        (ell, nukernel.I_exact(ell)) for ell in range(2, 13)
    ]


def test_a_file_that_was_cut_anywhere_gives_its_whole_lines_and_then_says_so(lines, tmp_path):
    ends = [index + 1 for index, byte in enumerate(lines) if byte == ord("\n")]
    for size in sorted({*range(0, len(lines) - 1, 53), *ends[:-1]}):
        (tmp_path / "x.jsonl").write_bytes(lines[:size])
        found = []
        with pytest.raises(ValueError, match="was cut off"):
            found.extend(ell for ell, _ in nukernel.load_json_lines(tmp_path / "x.jsonl"))
        assert found == list(range(2, 2 + sum(end - 1 <= size for end in ends)))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda data: data.replace(b"230400", b"230401"), "line 1: its checksum"),
        (lambda data: data.partition(b"\n")[2], "closing line follows 10 values"),
        (lambda data: b"ell,I\n" + data, "line 1: this is damaged or not JSON Lines"),
    ],
)
def test_a_damaged_file_is_refused(lines, tmp_path, edit, message):
    (tmp_path / "x.jsonl").write_bytes(edit(lines))
    with pytest.raises(ValueError, match=message):
        list(nukernel.load_json_lines(tmp_path / "x.jsonl"))


def test_the_commands_options(tmp_path):
    assert exact("3-4", "--light", "--method", "recurrence", "-o", "x.jsonl", cwd=tmp_path).returncode == 0
    assert dict(nukernel.load_json_lines(tmp_path / "x.jsonl"))[4] == nukernel.alpha_light_exact(4)
    with pytest.raises(ValueError, match="which load_json_lines reads"):
        nukernel.load_json(tmp_path / "x.jsonl")
    assert b"name the file .jsonl" in exact("2..5", "-o", "x.json", cwd=tmp_path).stderr
    assert b"at most 1,000,000,000" in exact("2..1e10").stderr


def test_a_stored_file_of_version_1_still_loads():
    path = Path(__file__).parents[1] / "data" / "range-v1.jsonl"
    assert [(ell, float(value)) for ell, value in nukernel.load_json_lines(path)] == [(0, 1440), (1, 480)]


def test_many_long_lines_have_gmps_own_digits():
    *records, _ = map(json.loads, exact("9000..9200", "--alpha").stdout.splitlines())
    expected = [[str(whole) for whole in value.rational] for value in nukernel.alpha_exact_range(9000, 9201)]
    assert [list(each["rational"].values()) for each in records] == expected


@pytest.mark.parametrize("load", [nukernel.load_json, lambda path: list(nukernel.load_json_lines(path))])
def test_a_record_of_countless_empty_objects_is_refused_unparsed(tmp_path, load):
    (tmp_path / "x.json").write_bytes(b'{"a":[' + b"{}," * 10**6 + b"{}]}\n")
    with pytest.raises(ValueError, match=r"x\.json.*far too many entries"):
        load(tmp_path / "x.json")


def test_a_gzipped_range(lines, tmp_path):
    path = tmp_path / "x.jsonl.gz"
    assert exact("2..400", "-o", path.name, cwd=tmp_path).returncode == 0
    packed = path.read_bytes()
    assert gzip.decompress(packed) == exact("2..400").stdout
    assert dict(nukernel.load_json_lines(path)) == {ell: nukernel.I_exact(ell) for ell in range(2, 401)}

    path.write_bytes(packed[: len(packed) // 2])
    found = []
    with pytest.raises(ValueError, match="was cut off"):
        found.extend(nukernel.load_json_lines(path))
    assert 200 < len(found) < 399
    path.write_bytes(packed[:-8] + bytes(8))
    with pytest.raises(ValueError, match="damaged gzip file"):
        list(nukernel.load_json_lines(path))
    (tmp_path / "joined").write_bytes(2 * gzip.compress(lines))
    assert len(list(nukernel.load_json_lines(tmp_path / "joined"))) == 2 * (lines.count(b"\n") - 1)
