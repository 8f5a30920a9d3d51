import io
import sys

import numpy as np
import pytest

from nukernel import I_float, alpha
from nukernel._cli import tables


@pytest.mark.parametrize("without_orjson", [False, True])
def test_every_float_is_written_as_repr_writes_it(monkeypatch, without_orjson):
    if without_orjson:
        monkeypatch.setitem(sys.modules, "orjson", None)
    generator = np.random.default_rng(0)
    values = np.r_[
        0, 10.0 ** np.arange(-120, 20), 2.0 ** np.arange(-400, 60), 10 ** generator.uniform(-120, 20, 10**5)
    ]
    assert tables._reprs(values) == list(map(repr, values.tolist()))


def test_a_table_across_chunks_has_the_plain_bytes():
    ranges, stream = [range(20_000), range(2**63 - 3, 2**63)], io.BytesIO()
    tables.write_table(ranges, "csv", "exact", stream, lambda _: None)
    rows = (f"{ell},{I_float(ell)!r},{alpha(ell)!r}\n" for ells in ranges for ell in ells)
    assert stream.getvalue().decode() == "ell,I,alpha\n" + "".join(rows)
