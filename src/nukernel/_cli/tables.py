"""Streams tables of I_l and α_l, in constant memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np

from .._exact.integrals import alpha_exact
from .._exact.supervisor import Progress
from .._floats.approximations import alpha_oldengott
from .._floats.doubles import I_float, alpha

_CHUNK = 4096
_RECORD = np.dtype([("ell", "<i8"), ("I", "<f8"), ("alpha", "<f8")])
_LAST_EXACT_LATEX = 40  # beyond it the exact form is far wider than a page


def _latex_row(ell: int, integral: float, damping: float) -> str:
    exact = f"${alpha_exact(ell).to_latex()}$" if ell <= _LAST_EXACT_LATEX else "--"
    return rf"${ell}$ & ${alpha_oldengott(ell):.2f}$ & {exact} & ${damping:.5f}$ \\"


class _Layout(NamedTuple):
    head: str
    row: Callable[[int, float, float], str]
    separator: str = "\n"
    tail: str = "\n"


_LAYOUTS = {
    "text": _Layout(f"{'ell':>8}  {'I':<23}  alpha\n", "{:>8}  {!r:<23}  {!r}".format),
    "csv": _Layout("ell,I,alpha\n", "{},{!r},{!r}".format),
    "json": _Layout(
        '{"format": "nukernel-table", "version": 1, "rows": [\n',
        '{{"ell": {}, "I": {!r}, "alpha": {!r}}}'.format,
        ",\n",
        "\n]}\n",
    ),
    "latex": _Layout(
        "\\begin{tabular}{cccc}\n\\hline\n"
        r"$\ell$ & $\alpha_\ell$ (Oldengott et al.) & $\alpha_\ell$ (exact) & $\alpha_\ell$ (rounded) \\"
        "\n\\hline\n",
        _latex_row,
        tail="\n\\hline\n\\end{tabular}\n",
    ),
}
FORMATS = (*_LAYOUTS, "npy")


def _count(ranges: Sequence[range]) -> int:
    return sum(ells.stop - ells.start for ells in ranges)  # len() overflows at 2**63


def _chunks(ranges: Sequence[range], progress: Progress) -> Iterator[np.ndarray]:
    done, total = 0, _count(ranges)
    for ells in ranges:
        for start in range(ells.start, ells.stop, _CHUNK):
            records = np.empty(min(_CHUNK, ells.stop - start), _RECORD)
            records["ell"] = orders = start + np.arange(records.size)
            records["I"], records["alpha"] = I_float(orders), alpha(orders)
            yield records
            done += records.size
            progress(done / total)


def write_table(ranges: Sequence[range], table_format: str, stream: IO[bytes], progress: Progress) -> None:
    if table_format == "npy":
        header = {"descr": _RECORD.descr, "fortran_order": False, "shape": (_count(ranges),)}
        np.lib.format.write_array_header_1_0(stream, header)
        stream.writelines(records.tobytes() for records in _chunks(ranges, progress))
        return
    layout = _LAYOUTS[table_format]
    lead = layout.head
    for records in _chunks(ranges, progress):
        stream.write((lead + layout.separator.join(layout.row(*row) for row in records.tolist())).encode())
        lead = layout.separator
    stream.write(layout.tail.encode())
