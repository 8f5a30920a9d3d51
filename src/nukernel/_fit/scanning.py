"""scan: the same fit at several fixed values of one parameter."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._figures.drawing import FIGURE_FORMATS
from .._support.arguments import as_choice, as_real, describe
from .._support.files import PathLike, atomic_writer
from .api import DEFAULT_INPUT, fit, require_packages
from .prefixes import confused_with, extended, file_of, output_prefix
from .ranks import is_leader
from .result import FitResult, Refusal

_MOST_VALUES = 100


def _fixed(info: Mapping[str, Any], name: str, value: float) -> dict[str, Any]:
    given = info["params"][name]
    kept = (
        {key: given[key] for key in ("latex", "drop") if key in given} if isinstance(given, Mapping) else {}
    )
    return {**info, "params": {**info["params"], name: {**kept, "value": value}}}


def label_of(name: str, value: float) -> str:
    return f"{name}={repr(value).removesuffix('.0')}"


def _prefixes(prefix: str, name: str, values: Iterable[float]) -> list[str]:
    """A value gains a trailing zero where GetDist would otherwise confuse its fit with another."""
    chosen: list[str] = []
    for value in values:
        own = extended(prefix, label_of(name, value))
        if confused_with(own, chosen):
            own += ".0" if value.is_integer() else "0"
        chosen.append(own)
    return chosen


def figure_of(fit: FitResult, name: str, kind: str) -> str:
    """The figure of the scan to which this fit belongs."""
    return f"{fit.prefix.rpartition(f'{name}=')[0]}scan.{kind}"


def as_values(values: Iterable[float], name: str) -> list[float]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must list numbers, got {describe(values)}")
    numbers = [as_real(value, name) for value, _ in zip(values, range(_MOST_VALUES + 1), strict=False)]
    if not 0 < len(set(numbers)) == len(numbers) <= _MOST_VALUES:
        raise ValueError(f"a scan takes 1 to {_MOST_VALUES} distinct values, got {describe(numbers)}")
    return numbers


def fit_each(
    info: Mapping[str, Any], name: str, values: Sequence[float], prefix: str, options: dict[str, Any]
) -> list[FitResult]:
    """Unless it is forced, it takes over the fits that are finished."""
    from .results.output import Destination

    progress, log = options.get("progress"), options.get("log")
    results, prefixes = [], _prefixes(prefix, name, values)
    if not (options.get("force") or info.get("force") is True):
        info = {**info, "resume": True}
        for each in prefixes:
            if not file_of(each, "summary.json").exists():
                Destination(each, False).require_free()
    for done, value in enumerate(values):
        label = label_of(name, value)
        own: dict[str, Any] = {"runs": options.get("runs") or file_of(prefix, "runs")}
        if callable(progress):
            own["progress"] = lambda fraction, done=done: progress((done + fraction) / len(values))
        if callable(log):
            own["log"] = lambda line, label=label: log(f"{line} [{label}]")
        try:
            results.append(fit(_fixed(info, name, value), prefixes[done], **options | own))
        except Refusal as refusal:
            raise Refusal(f"at {label}, {refusal}") from None
        if info.get("test"):
            break
    return results


def scan(
    source: PathLike | Mapping[str, Any] | None,
    name: str,
    values: Iterable[float],
    output: PathLike | None = None,
    **options: Any,
) -> list[FitResult]:
    """Repeat `fit`, whose `options` it takes, with the parameter `name` fixed at each of `values`.

    The fits have the prefixes PREFIX.NAME=VALUE, and share their runs in PREFIX.runs. PREFIX.scan.png shows
    the strength's limits against the values. An interrupted scan goes on from its runs.
    """
    numbers = as_values(values, "values")
    require_packages()
    from .results import limit_plots
    from .setting import inputs

    info = inputs.read(given := DEFAULT_INPUT if source is None else source)
    if name not in info["params"]:
        raise ValueError(f"there is no parameter {name!r} to scan; the input has {', '.join(info['params'])}")
    prefix = output_prefix(given, info, output)
    kind = as_choice(options.get("figures", "png"), "figures", FIGURE_FORMATS)
    figure = file_of(prefix, f"scan.{kind}")
    force = options.get("force") or info.get("force") is True
    if figure.exists() and not (force or info.get("resume")):
        raise FileExistsError(f"{figure} is a finished scan; name another output, or use --force")
    results = fit_each(info, name, numbers, prefix, options)
    if is_leader() and not info.get("test"):
        details = info["params"][name]
        drawn = limit_plots.limits(
            name,
            details.get("latex") if isinstance(details, Mapping) else None,
            numbers,
            [each.summary for each in results],
        )
        with atomic_writer(figure) as stream:
            drawn.savefig(stream, format=kind, dpi=130)
    return results
