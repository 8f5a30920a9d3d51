"""The exact command."""

from __future__ import annotations

import time
from contextlib import nullcontext
from typing import IO

import click

from .._exact import forms, json_format, json_lines
from .._exact.display import pair_text
from .._exact.integrals import COSTS, Method, evaluate
from .._exact.ranges import exact_range
from .._exact.rounding import MAX_DIGITS
from .._exact.values import ExactAlpha, ExactValue
from .._support import gzipped
from .output import choose_format, is_stdout, open_output, output_option, progress_bar, stdout_is_terminal
from .parsing import ELL_ARGUMENTS, ELLS, whole

_FORMATS = ("text", "json", "jsonl")


def _summary(name: str, value: ExactValue | ExactAlpha, digits: int, note: str) -> str:
    form, letters = ("pi (r + s pi^2)", "rs") if isinstance(value, ExactAlpha) else ("R + S pi^2", "RS")
    lines = [f"{name} = {form} = {value.to_decimal(digits):g}"]
    parts = [pair_text(pair) for pair in value]
    lines += [f"  {letter} = {part}" for letter, part in zip(letters, parts, strict=True)]
    lines += [f"  nearest double: {float(value)!r}", f"  {note}"]
    if any("bits" in part for part in parts):
        lines.append("  --format json gives every digit")
    return "\n".join(lines) + "\n"


def _write_range(
    form: forms.Form,
    ells: range,
    method: Method,
    threads: int | None,
    stream: IO[bytes],
    bar: bool,
) -> None:
    if method == "closed_form":
        values = exact_range(form, ells.start, ells.stop, threads)
    else:
        values = (evaluate(form, ell, method, threads) for ell in ells)
    with progress_bar(f"ell = {ells.start}..{ells.stop - 1}", bar) as progress:

        def report(ell: int) -> None:  # a value's cost grows as ℓ does
            progress(((ell + 1) ** 2 - ells.start**2) / (ells.stop**2 - ells.start**2))

        json_lines.write_lines(zip(ells, values, strict=True), stream, threads, report)


@click.command(context_settings=ELL_ARGUMENTS)
@click.argument("ell", type=ELLS)
@click.option("--alpha", is_flag=True, help="Give alpha instead of I.")
@click.option("--light", is_flag=True, help="Give the light mediator's alpha.")
@click.option("--channel", type=click.Choice(forms.CHANNELS), default="all", help="t gives that part of I.")
@click.option("--method", type=click.Choice(COSTS), default="closed_form")
@click.option(
    "--digits", type=whole("digits", 1, MAX_DIGITS), default="30", help="Digits of the decimal value."
)
@click.option("--threads", type=whole("threads"), help="[default: the available CPUs]")
@click.option(
    "--format",
    "chosen",
    type=click.Choice(_FORMATS),
    help="[default: by FILE's suffix, or text; jsonl for a range]",
)
@output_option
def exact(
    ell: int | range,
    alpha: bool,
    light: bool,
    channel: str,
    method: Method,
    digits: int,
    threads: int | None,
    chosen: str | None,
    output: str | None,
) -> None:
    """One exact value, or a range of them as JSON Lines."""
    name, form = (
        ("alpha_light", forms.LIGHT) if light else ("alpha", forms.ALPHA) if alpha else ("I", forms.INTEGRAL)
    )
    if channel == "t":
        if alpha or light:
            raise click.UsageError("--channel belongs to I; leave out --alpha and --light")
        name, form = "I^t", forms.T_CHANNEL
    is_gzipped = bool(output and output.lower().endswith((".jsonl.gz", ".ndjson.gz")))
    if is_gzipped and chosen not in (None, "jsonl"):
        raise click.UsageError(f"{output} is the name of gzipped JSON Lines; leave --format out")
    file_format = "jsonl" if is_gzipped else choose_format(chosen, output, _FORMATS)
    if isinstance(ell, range) and (chosen or file_format.replace("text", "jsonl")) != "jsonl":
        raise click.UsageError(
            "a range is written as JSON Lines; name the file .jsonl or .jsonl.gz, or use table for floats"
        )
    if (last := ell[-1] if isinstance(ell, range) else ell) > COSTS[method].max_ell:
        raise ValueError(f"ell must be at most {COSTS[method].max_ell:,}, got {last}")
    with open_output(output) as stream:
        if isinstance(ell, range) or file_format == "jsonl":
            ells = ell if isinstance(ell, range) else range(ell, ell + 1)
            with_bar = not (is_stdout(output) and stdout_is_terminal())
            with gzipped.compressing(stream) if is_gzipped else nullcontext(stream) as lines:
                _write_range(form, ells, method, threads, lines, with_bar)
            return
        start = time.perf_counter()
        with progress_bar(f"ell = {ell}") as progress:
            value = evaluate(form, ell, method, threads, progress)
        note = f"computed by {method} in {time.perf_counter() - start:.3g} s"
        if file_format == "json":
            json_format.write_json(value, stream, ell, digits, threads)
        else:
            stream.write(_summary(f"{name}_{ell}", value, digits, note).encode())
