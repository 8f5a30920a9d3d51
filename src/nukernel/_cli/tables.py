"""Streams tables of I_l and α_l, in constant memory."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from .._collision.coefficients import alpha_fermi_dirac
from .._exact.display import pair_latex
from .._exact.integrals import alpha_exact, alpha_light_exact
from .._exact.supervisor import Progress
from .._exact.values import ExactAlpha
from .._floats.approximations import alpha_oldengott
from .._floats.doubles import I_float, alpha, alpha_light
from .._support.arrays import Floats

_CHUNK = 16384
_RECORD = np.dtype([("ell", "<i8"), ("I", "<f8"), ("alpha", "<f8")])
COEFFICIENTS = {"exact": alpha, "fermi-dirac": alpha_fermi_dirac, "light": alpha_light}

_LAST_EXACT_LATEX = 40  # beyond it the exact form is far wider than a page
_LATEX_DIGITS = 31  # as many as fit on a line of the exact column, beside the others on an article's page


def _exact_latex(value: ExactAlpha) -> str:
    """On one line as in the paper, or else on several, with a long integer broken at an ellipsis."""
    prefactor, rational, pi2 = value.factored()
    front, first, second = (len(str(whole)) for whole in (max(prefactor), rational, pi2))
    if front + first + second < _LATEX_DIGITS:
        return f"${value.to_latex()}$"
    opening = pair_latex(prefactor, r"\pi")
    lines = [rf"{opening} \times {{}}", "("] if front + first > _LATEX_DIGITS else [f"{opening}("]
    for digits, ending in ((rational, None), (abs(pi2), r"\pi^2)")):
        start, *rest = textwrap.wrap(str(digits), _LATEX_DIGITS - 5, break_on_hyphens=False)
        lines[-1] += start
        for part in rest:
            lines[-1] += r"\cdots"
            lines.append(rf"\cdots {part}")
        if ending:
            lines[-1] += ending
        else:
            lines.append(f"{{}} {'-' if pi2 < 0 else '+'} ")
    rows = r" \\ ".join(f"${line}$" for line in lines)
    return rf"\begin{{tabular}}{{@{{}}r@{{}}}}{rows}\end{{tabular}}"


def _latex_row(is_light: bool, ell: int, damping: float) -> str:
    exact = (
        _exact_latex((alpha_light_exact if is_light else alpha_exact)(ell))
        if ell <= _LAST_EXACT_LATEX
        else "--"
    )
    beside = f"{alpha(ell):.2f}" if is_light else f"{alpha_oldengott(ell):.2f}"
    return rf"${ell}$ & ${beside}$ & {exact} & ${damping:.{5 + 2 * is_light}f}$ \\"


def _reprs(values: Floats) -> list[str]:
    """orjson, if it is there, finds repr's digits many times sooner. In some ranges its layout differs."""
    try:
        import orjson
    except ImportError:
        return list(map(repr, values.tolist()))
    encoded = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    texts = encoded.decode()[1:-1].split(",")
    for index in np.flatnonzero(~((values < 1e-10) | (values > 1e-3) & (values < 1e15))):
        texts[index] = repr(float(values[index]))
    return texts


def _rows(layout: _Layout, records: np.ndarray, is_light: bool) -> str:
    if layout.row is None:
        return layout.separator.join(
            map(partial(_latex_row, is_light), records["ell"].tolist(), records["alpha"].tolist())
        )
    cells: list[object] = [None] * (3 * records.size)
    cells[::3], cells[1::3], cells[2::3] = (
        records["ell"].tolist(),
        _reprs(records["I"]),
        _reprs(records["alpha"]),
    )
    return layout.separator.join([layout.row] * records.size) % tuple(cells)


class _Layout(NamedTuple):
    head: str  # with LABEL and LAST where it says which α it holds
    row: str | None  # None is LaTeX
    separator: str = "\n"
    tail: str = "\n"


_LAYOUTS = {
    "text": _Layout(f"{'ell':>8}  {'I':<23}  alpha\n", "%8d  %-23s  %s"),
    "csv": _Layout("ell,I,alpha\n", "%d,%s,%s"),
    "tsv": _Layout("ell\tI\talpha\n", "%d\t%s\t%s"),
    "json": _Layout(
        '{"format": "nukernel-table", "version": 1, LABEL"rows": [\n',
        '{"ell": %d, "I": %s, "alpha": %s}',
        ",\n",
        "\n]}\n",
    ),
    "latex": _Layout(
        "\\begin{tabular}{cccc}\n\\hline\n"
        r"$\ell$ & Oldengott & $\alpha_\ell$ (exact) & LAST \\"
        "\n & et al. & & \\\\\n\\hline\n",
        None,
        tail="\n\\hline\n\\end{tabular}\n",
    ),
}
FORMATS = (*_LAYOUTS, "npy")


def _count(ranges: Sequence[range]) -> int:
    return sum(ells.stop - ells.start for ells in ranges)  # len() overflows at 2**63


def _chunks(ranges: Sequence[range], coefficients: str, progress: Progress) -> Iterator[np.ndarray]:
    done, total = 0, _count(ranges)
    for ells in ranges:
        for start in range(ells.start, ells.stop, _CHUNK):
            records = np.empty(min(_CHUNK, ells.stop - start), _RECORD)
            records["ell"] = orders = start + np.arange(records.size)
            records["I"], records["alpha"] = I_float(orders), COEFFICIENTS[coefficients](orders)
            yield records
            done += records.size
            progress(done / total)


def write_table(
    ranges: Sequence[range], table_format: str, coefficients: str, stream: IO[bytes], progress: Progress
) -> None:
    if table_format == "npy":
        header = {"descr": _RECORD.descr, "fortran_order": False, "shape": (_count(ranges),)}
        np.lib.format.write_array_header_1_0(stream, header)
        stream.writelines(records.tobytes() for records in _chunks(ranges, coefficients, progress))
        return
    layout = _LAYOUTS[table_format]
    label = "" if coefficients == "exact" else f'"coefficients": "{coefficients}", '
    lead = layout.head.replace("LABEL", label).replace(
        "LAST", "F--D" if coefficients == "fermi-dirac" else "rounded"
    )
    if is_light := coefficients == "light":
        lead = lead.replace("Oldengott", "Heavy").replace("et al.", "mediator").replace("(exact)", "(light)")
    for records in _chunks(ranges, coefficients, progress):
        stream.write((lead + _rows(layout, records, is_light)).encode())
        lead = layout.separator
    stream.write(layout.tail.encode())
