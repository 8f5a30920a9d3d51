"""Saving, loading and tables, against each library's own conversion of the same numbers."""

import io

import gmpy2
import peers
import pytest
from targets import LARGE, LIBRARIES

import nukernel
from nukernel._cli import tables
from nukernel._exact.json_lines import write_lines


def integer_type(library):
    return gmpy2.mpz if library == "gmpy2" else pytest.importorskip("flint").fmpz


@pytest.mark.parametrize("job", ["saving", "loading"])
@pytest.mark.parametrize("library", [None, *LIBRARIES])
@pytest.mark.parametrize("ell", LARGE)
def test_one_value(measure, tmp_path, ell, library, job):
    value, path = nukernel.I_exact(ell), tmp_path / "value"
    if library is None:
        jobs = {
            "saving": lambda: nukernel.save_json(value, path),
            "loading": lambda: nukernel.load_json(path).rational,
        }
        label = "save_json" if job == "saving" else "load_json"
    else:
        kind, label = integer_type(library), f"{job} with {library}"
        integers = [kind(int(each)) for each in value.rational]
        jobs = {
            "saving": lambda: peers.save_integers(integers, path),
            "loading": lambda: peers.load_integers(kind, path),
        }
    if job == "loading":
        jobs["saving"]()
    found = measure(label, ell, jobs[job]) or jobs["loading"]()
    assert [int(each) for each in found] == list(value.rational)


@pytest.mark.parametrize("label", ["printing a running sum", "JSON Lines from 2"])
def test_a_range(measure, label):
    def write(last=10**4):
        stream = io.BytesIO()
        if label.startswith("JSON"):
            write_lines(enumerate(nukernel.I_exact_range(2, last + 1), 2), stream, None, lambda _: None)
        else:
            stream.writelines(
                f"{ell} {r} {s}\n".encode() for ell, (r, s) in enumerate(peers.running_sum_in_gmpy2(last + 1))
            )
        return stream

    assert (
        str(nukernel.I_exact(10**4).rational[0]).encode() in measure(label, 10**4, write).getvalue()[-30_000:]
    )


@pytest.mark.parametrize("label", ["the paper's fit typed into Python", "table as CSV"])
def test_a_table(measure, label):
    def write():
        stream = io.BytesIO()
        if label.startswith("table"):
            tables.write_table([range(2, 10**6 + 1)], "csv", "exact", stream, lambda _: None)
        else:
            peers.table_typed_into_python(10**6, stream)
        return stream

    row = measure(label, 10**6, write).getvalue()[-200:].split()[-1].split(b",")
    assert list(map(float, row)) == pytest.approx(
        [10**6, nukernel.I_float(10**6), nukernel.alpha(10**6)], rel=1e-5
    )
