"""Runs CAMB's Makefile, with only the options that the user means."""

from __future__ import annotations

import os
import re
import shutil
import signal
import subprocess
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeAlias

from .stamp import cache_folder

Report: TypeAlias = Callable[[str], object]

# CAMB's own options for its other recombination codes
OPTIONS = ("RECOMBINATION_FILES", "COSMOREC_PATH", "HYREC_PATH", "GSL_LINK")
_FOLDERS = {"cosmorec": "COSMOREC_PATH", "hyrec": "HYREC_PATH"}
# make's own variables, and those that CAMB's Makefiles only test
_STEERING = (
    *("MAKEFLAGS", "GNUMAKEFLAGS", "MAKEFILES", "CAMB_BUILD_DIR", "FORUTILSPATH", "FISHER", "HASINCLUDED"),
    *("NERSC_HOST", "SOURCE_DIR", *OPTIONS),
)


def require_tools() -> None:
    if missing := [tool for tool in ("gfortran", "make") if not shutil.which(tool)]:
        raise RuntimeError(
            f"building CAMB needs {' and '.join(missing)}: try 'module load gcc', 'conda install -c "
            "conda-forge gfortran make', 'apt-get install gfortran make', 'dnf install gcc-gfortran make' "
            "or 'brew install gcc'"
        )


def checked_options(given: Mapping[str, str], *, from_environment: bool) -> dict[str, str]:
    """Those that take effect, with absolute paths. As for CAMB itself, the environment can set them."""
    if unknown := given.keys() - OPTIONS:
        raise ValueError(f"CAMB's build takes the options {', '.join(OPTIONS)} here, not {unknown.pop()}")
    options = {name: os.environ[name] for name in OPTIONS if from_environment and name in os.environ}
    options |= given
    implied = " ".join(code for code, name in _FOLDERS.items() if name in given)
    codes = set(options.get("RECOMBINATION_FILES", implied).split()) - {"recfast"}
    if unknown := codes - _FOLDERS.keys():
        raise ValueError(f"RECOMBINATION_FILES takes recfast, cosmorec and hyrec, not {unknown.pop()}")
    if not codes:
        return {}
    chosen = {"RECOMBINATION_FILES": " ".join(["recfast", *sorted(codes)])}
    for code in sorted(codes):
        name = _FOLDERS[code]
        if name not in options:
            raise ValueError(f"{code} needs its source: add --option {name}=FOLDER")
        folder = Path(options[name]).expanduser().absolute()
        if not folder.is_dir():
            raise ValueError(f"{name}={folder} is not a folder")
        if re.search(r"\s", str(folder)):
            raise ValueError(f"make cannot work in {name}={folder}; move it to a path without spaces")
        chosen[name] = f"{folder}/"
    return chosen | {name: options[name] for name in ("GSL_LINK",) if name in options}


def _environment(tree: Path) -> dict[str, str]:
    """An exported variable would replace the Makefiles' default of the same name."""
    text = "\n".join(path.read_text("utf-8", "replace") for path in tree.glob("*/Makefile*"))
    ignored = {*_STEERING, *re.findall(r"(\w+)\s*[?+]=", text)}
    return {key: value for key, value in os.environ.items() if key not in ignored}


def compile_library(tree: Path, options: Mapping[str, str], report: Report) -> None:
    # CLUSTER_SAFE leaves out -march=native, since a cluster's nodes share the cache but not a processor.
    command = ["make", "python", "COMPILER=gfortran", "CLUSTER_SAFE=1"]
    lines: list[str] = []
    with subprocess.Popen(
        command,
        cwd=tree / "fortran",
        env={**_environment(tree), **options},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as make:
        try:
            for line in make.stdout or ():
                lines.append(line)
                words = line.split()
                if "-c" in words[:-1] and words[0] == "gfortran":
                    report(f"compiling {Path(words[words.index('-c') + 1]).name}")
        except BaseException:
            os.killpg(make.pid, signal.SIGKILL)
            raise
    if make.returncode:
        log = cache_folder() / "camb-build.log"
        log.write_text("".join(lines), "utf-8")
        cause = next((line for line in lines if "error" in line.lower().replace("-fmax-errors", "")), "")
        raise RuntimeError(f"CAMB did not compile ({cause.strip()}); the whole output is in {log}")
