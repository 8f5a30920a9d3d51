"""CAMB's global settings. Other packages, such as pyccl, change them and leave them so."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

_AFFECTING_RESULTS = (
    "AccuracyTarget",
    "DoTensorNeutrinos",
    "enable_do_near_flat_integration",
    "enable_near_flat_smallchi_integration",
    "enable_olver_source_integration",
    "enable_shifted_nu_scalar_approx",
    "lensing_includes_tensors",
    "lensing_method",
    "transfer_power_var",
)


def configuration_of(camb: Any) -> dict[str, Any]:
    """Returns the present value of each global setting that changes a result."""
    return {name: getattr(camb.config, name) for name in _AFFECTING_RESULTS}


def _apply(camb: Any, configuration: Mapping[str, Any]) -> None:
    for name, value in configuration.items():
        setattr(camb.config, name, value)


@contextmanager
def configured(camb: Any, configuration: Mapping[str, Any]) -> Iterator[None]:
    """Gives CAMB these global settings for a while."""
    before = configuration_of(camb)
    _apply(camb, configuration)
    try:
        yield
    finally:
        _apply(camb, before)
