"""Reads the Cobaya input of a fit."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, TypeAlias

from cobaya.log import LoggedError
from cobaya.tools import deepcopy_where_possible
from cobaya.yaml import InputImportError, InputSyntaxError, yaml_load

from ..._support.arguments import describe
from ..._support.text import read_lines

Info: TypeAlias = dict[str, Any]

BLOCKS = ("theory", "likelihood", "params", "prior")


def _parse(path: Path) -> Any:
    lines = read_lines(path, "a Cobaya input file")
    faults = (InputSyntaxError, InputImportError, LoggedError, RecursionError, AssertionError, ValueError)
    try:
        return yaml_load("\n".join(lines), str(path))
    except faults as error:
        cause = str(error).partition("\n ")[0]
        if any(re.match(r" *\t", line) for line in lines):
            cause += " Indent with spaces, not tabs."
        raise ValueError(f"cannot read {path} as YAML: {cause}") from None


def _require_candls_data(likelihoods: Mapping[str, Any]) -> None:
    """candl itself would only say that it could not be initialised."""
    for name, options in likelihoods.items():
        data = str(options.get("data_set_file")) if isinstance(options, Mapping) else ""
        if not data.startswith("candl.data."):
            continue
        try:
            version = metadata.version("candl-like")
        except metadata.PackageNotFoundError:
            version = None
        if version is None or not version.startswith(("0.", "1.")):
            found = f"candl {version} holds no data" if version else "candl is not installed"
            raise ValueError(
                f"the likelihood {name} takes {data} from candl 1, and {found}; run pip install "
                "'candl-like>=1.8,<2', or give data_set_file the path of that data set's .yaml file"
            )


def read(source: object) -> Info:
    if not isinstance(source, str | os.PathLike | Mapping):
        raise TypeError(f"the input must be a Cobaya file or dict, got {describe(source)}")
    info = source if isinstance(source, Mapping) else _parse(Path(source))
    if not isinstance(info, Mapping):
        raise ValueError(f"{source} is no Cobaya input: it needs the blocks theory, likelihood and params")
    # Cobaya passes over a block that it does not know, and so would drop `priors`.
    for key in info.keys() - {*BLOCKS, "auto_params"}:
        if meant := difflib.get_close_matches(str(key).strip().lower(), BLOCKS, 1, 0.75):
            raise ValueError(f"Cobaya has no block {key!r}; did you mean {meant[0]}?")
    if "post" in info:
        raise ValueError(
            "fit takes no post block; put the changes into the input, and reuse runs with --runs"
        )
    if info.get("resume") and info.get("force"):
        raise ValueError("the input sets both resume and force; keep one")
    for block in BLOCKS[:3]:
        if not isinstance(info.get(block), Mapping) or not info[block]:
            raise ValueError(f"the input needs a {block} block, with an indented entry for each of its parts")
    _require_candls_data(info["likelihood"])
    # Cobaya would look the sampler up, and check its options.
    copied = dict(deepcopy_where_possible({key: value for key, value in info.items() if key != "sampler"}))
    for details in copied["params"].values():
        if isinstance(details, dict) and not (
            isinstance(details.get("latex"), str) and details["latex"].strip()
        ):
            details.pop("latex", None)  # Cobaya fails on an empty one
    return copied
