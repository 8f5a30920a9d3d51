import csv
import io
import json
import os
import pty
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from nukernel import I_exact, I_float, alpha, alpha_exact, load_json, spectra
from nukernel._cli.commands import cli
from nukernel._cli.parsing import parse_ell, parse_range, parse_real

COMMAND = [sys.executable, "-m", "nukernel"]


def run(*arguments, prelude=None, **options):
    """`prelude` is Python that runs first, to break something on purpose."""
    script = f"import sys; {prelude}; from nukernel._cli import main; sys.exit(main())"
    command = COMMAND if prelude is None else [sys.executable, "-c", script]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 120, **options}
    return subprocess.run([*command, *map(str, arguments)], **options)


def output_of(*arguments, **options):
    result = run(*arguments, **options)
    assert (result.returncode, result.stderr) == (0, b"")
    return result.stdout.decode("ascii")


def error_of(*arguments, **options):
    result = run(*arguments, **options)
    assert result.returncode > 0
    (line,) = result.stderr.decode().splitlines()
    assert line.startswith("nukernel: ")
    return line


@pytest.mark.parametrize(
    "text",
    ["50000", "50_000", "5e4", "5E+04", "0.5e5", "50000.0", " +50000\r", "5*10^4", "5×10⁴", "５００００"],
)
def test_ways_to_type_ell(text):
    assert parse_ell(text) == 50_000


def test_powers_and_ranges():
    assert parse_ell("10^5") == parse_ell("10**5") == parse_ell("10⁵") == 100_000
    assert parse_ell("9007199254740993e0") == 2**53 + 1
    for text in ("2..17", "2-17", "2 - 17", "2–17", "2e0..17", "20e-1-17"):
        assert parse_range(text) == range(2, 18)
    assert parse_range("7") == range(7, 8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("50,000", "comma"),
        ("50.000", "point"),
        ("1.000.000", "point"),
        ("50 000", "cannot read"),
        ("2.5", "whole"),
        ("1e-3", "whole"),
        ("-5", "negative"),
        ("17..2", "backwards"),
        ("2..", "range"),
        ("1..2..3", "range"),
        ("2...17", "like 2..17"),
        ("2:17", "like 2..17"),
        ("2 to 17", "like 2..17"),
        ("", "cannot read"),
        ("nan", "cannot read"),
        ("9^9^9", "cannot read"),
        ("9**999999999999", "below 2"),
        ("1e999999999999", "below 2"),
        ("9" * 5000, "too long"),
        ("print(1)", "cannot read"),
    ],
)
def test_bad_text_is_explained(text, message):
    with pytest.raises(ValueError, match=message):
        parse_range(text)


def test_exact_summary():
    text = output_of("exact", "5e4", "--digits", 12, "--method", "recurrence")
    assert "= 3.53873150271e-22" in text
    assert "S = 3532692379437483555665153894748631166187394532535415502127000600000000000" in text
    assert "r = 27643/60" in output_of("exact", 2, "--alpha")


def test_exact_json_loads_back(tmp_path):
    (tmp_path / "piped").write_text(output_of("exact", 50000, "--format", "json"))
    assert load_json(tmp_path / "piped") == I_exact(50000)
    assert output_of("exact", 50000, "--alpha", "-o", tmp_path / "alpha.json") == ""
    assert load_json(tmp_path / "alpha.json") == alpha_exact(50000)


def test_every_table_format_round_trips():
    arguments, ells = ("table", "0..5000", 2**63 - 1, "--format"), [*range(5001), 2**63 - 1]
    expected = [(ell, I_float(ell), alpha(ell)) for ell in ells]
    for rows in (
        [line.split() for line in output_of(*arguments, "text").splitlines()[1:]],
        [row.values() for row in csv.DictReader(io.StringIO(output_of(*arguments, "csv")))],
        [row.values() for row in json.loads(output_of(*arguments, "json"))["rows"]],
        np.load(io.BytesIO(run(*arguments, "npy").stdout)).tolist(),
    ):
        assert [(int(ell), float(integral), float(damping)) for ell, integral, damping in rows] == expected


def test_latex_table_is_the_papers(tmp_path):
    output_of("table", "2..10", 1000, "-o", tmp_path / "alpha.tex")
    lines = (tmp_path / "alpha.tex").read_text().splitlines()
    assert r"$3$ & $0.43$ & $\frac{7\pi}{108}(-568487 + 57600\pi^2)$ & $0.45072$ \\" in lines
    assert r"$1000$ & $0.48$ & -- & $0.50905$ \\" in lines


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["exact", "50,000"], "ambiguous"),
        (["exact", "-5"], "negative"),
        (["exact", "2..5", "--format", "json"], "range"),
        (["exact", "1e10"], "at most 1,000,000,000"),
        (["exact", 5, "--method", "quick"], "closed_form"),
        (["exact", 5, "--threads", 0], "threads"),
        (["exact"], "ELL"),
        (["exact", "1e9", "-o", "missing/x"], "missing/x: No such file"),
        (["table", 5, "-o", "."], "directory"),
        (["export"], "command"),
        (["export", "class", "--log10-geff", 9], "beyond"),
        (["export", "class", "--log10-geff", "nan"], "finite"),
        (["spectrum", "--log10-geff", -1, "-o", "x.png"], "CSV"),
        (["figures", "nothing"], "kernels"),
        (["table", "2..5", "-o", "t.npz"], "text, csv, tsv, json, latex, npy"),
        (["exact", 9, "-o", "x.tex"], "the formats are text, json"),
        (["exact", 9, "-o", "out/"], "out/: names a directory"),
        (["export", "c", "-o", "alpha.f90"], "misnamed"),
        (["spectrum", "--geff", 1, "-o", "s.npz"], "CSV"),
        (["spectrum", "--geff", 1, "-o", "out/"], "names a directory"),
        (["spectrum"], "--log10-geff and --geff"),
        (["spectrum", "--geff", 1, "--log10-geff", 0], "exactly one"),
        (["spectrum", "--geff", -1.5], "its logarithm"),
        (["spectrum", "--geff", "0,03"], "ambiguous"),
        (["spectrum", "--geff", 1, "--l-max", "3e5"], "CMB's last multipole must be at most"),
        (["spectrum", "--geff", 1, "--m-nu", 0.06], "--code camb"),
        (["spectrum", "--geff", 1, "--code", "camb", "--ell-max", 20], "for CLASS"),
        (["spectrum", "--geff", 1, "--cosmology", "H0=70"], "no key 'H0'"),
        (["exact", "2:17"], "range"),
        (["plot"], "No such command"),
    ],
)
def test_errors_are_one_line(tmp_path, arguments, message):
    assert message in error_of(*arguments, cwd=tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_installed_script_and_a_terminal_that_is_not_utf8():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii", "LC_ALL": "C"}
    for arguments in ([], ["exact", "--help"], ["exact", "9", "--alpha"]):
        assert "alpha" in output_of(*arguments, env=environment)
    assert "cannot read" in error_of("exact", "π", env=environment)
    script = Path(sys.executable).with_name("nukernel")
    assert b"1440.0" in subprocess.run([script, "table", "0"], capture_output=True).stdout


def test_a_huge_table_streams_and_a_closed_pipe_is_quiet():
    with subprocess.Popen(
        [*COMMAND, "table", "0..1e18"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        assert child.stdout.readline().split() == [b"ell", b"I", b"alpha"]
        child.stdout.close()
        assert child.stderr.read() == b""
        assert child.wait(30) == 141


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_the_old_file(tmp_path, stop):
    (target := tmp_path / "table.csv").write_text("precious")
    with subprocess.Popen([*COMMAND, "table", "0..1e8", "-o", target], stderr=subprocess.PIPE) as child:
        while child.poll() is None and not any(path.stat().st_size > 100 for path in tmp_path.iterdir()):
            time.sleep(0.02)
        child.send_signal(stop)
        assert child.wait(30) == 128 + stop
        assert len(child.stderr.readlines()) <= 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    (target := tmp_path / "table.csv").write_text("precious")
    assert "table.csv: File too large" in error_of("table", "0..1e5", "-o", target, preexec_fn=limit_files)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    with (tmp_path / "redirected").open("wb") as stream:
        assert "File too large" in error_of("table", "0..1e5", stdout=stream, preexec_fn=limit_files)


def test_replacing_a_file_keeps_its_mode_and_links(tmp_path):
    (target := tmp_path / "real").write_text("old")
    target.chmod(0o640)
    (tmp_path / "link").symlink_to(target)
    output_of("table", 1, "-o", tmp_path / "link")
    assert "480.0" in target.read_text()
    assert target.stat().st_mode & 0o777 == 0o640


def test_a_progress_bar_shows_on_a_terminal_only():
    arguments = ("exact", 1_000_000, "--method", "recurrence")
    prelude = "from nukernel._cli import output; output._BAR_DELAY_SECONDS = 0"
    assert "I_1000000" in output_of(*arguments, prelude=prelude)
    reader, terminal = pty.openpty()
    try:
        assert run(*arguments, prelude=prelude, stderr=terminal).returncode == 0
        os.set_blocking(reader, False)
        assert b"100%" in os.read(reader, 1 << 16)
        assert "binary" in error_of("table", 2, "--format", "npy", stdout=terminal)
    finally:
        os.close(reader)
        os.close(terminal)


@pytest.mark.long
def test_verify_exits_by_its_outcome():
    assert output_of("verify", "--ell", "1e3").count("passed") == 13
    broken = "from nukernel._exact import closed_form; closed_form.SUM_FACTOR = 24"
    assert "failed: paper's values" in error_of("verify", "--ell", 10, prelude=broken)


@pytest.mark.long
def test_missing_extras_get_an_install_hint(tmp_path):
    without = "sys.modules['{}'] = None".format
    assert "pip install matplotlib" in error_of("figures", prelude=without("matplotlib"), cwd=tmp_path)
    assert "pip install classy" in error_of(
        "spectrum", "--log10-geff", -2, prelude=without("classy"), cwd=tmp_path
    )
    assert not list(tmp_path.iterdir())

    line = error_of("figures", prelude=without("classy"), cwd=tmp_path)
    assert "skipped spectrum-ratio, spectrum-difference, transfer" in line
    drawn = sorted((tmp_path / "figures").iterdir())
    assert [path.name for path in drawn] == ["alpha.png", "decoupling.png", "kernels.png"]
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in drawn)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("−1.5", -1.5),
        ("– 1.5", -1.5),
        ("3e−2", 0.03),
        (".03", 0.03),
        ("3×10⁻²", 0.03),
        ("1d-2", 0.01),
        ("3.044", 3.044),
        ("10^-1.5", 10**-1.5),
        ("10^{-2}", 0.01),
    ],
)
def test_ways_to_type_a_real_number(text, value):
    assert parse_real(text) == pytest.approx(value, rel=1e-15)


def test_every_number_is_read_alike_and_the_coupling_is_echoed():
    assert "= 196.8540110\n" in output_of("exact", 2, "--digits", "1e1", "--threads", "2^1")
    first, *others = (
        output_of("export", "class", *arguments.split())
        for arguments in ("--log10-geff −2 --ell-max 2e1", "--geff 10⁻² --neutrino-l-max 20")
    )
    assert others == [first]
    assert "G_eff of 0.01 MeV^-2 (log10 of -2)" in first
    assert "l_max_idr = 20" in first


def test_a_tsv_table_of_the_fermi_dirac_coefficients(tmp_path):
    output_of("table", "2..3", "--coefficients", "fermi-dirac", "-o", tmp_path / "t.tsv")
    table = np.genfromtxt(tmp_path / "t.tsv", delimiter="\t", names=True)
    assert table["alpha"] == pytest.approx([0.42718240701, 0.4470403736], abs=1e-11)


@pytest.mark.skipif(not shutil.which("pdflatex") and not os.environ.get("CI"), reason="needs pdflatex")
def test_the_latex_table_fits_an_articles_page(tmp_path):
    output_of("table", "0..41", 10**6, "-o", tmp_path / "all.tex")
    output_of("table", "2..17", "-o", tmp_path / "usual.tex")
    measure = r"\setbox0\hbox{\input{%s}\unskip}\typeout{SIZE \the\wd0 \space\the\dimexpr\ht0+\dp0}"
    body = measure % "usual" + measure % "all"
    (tmp_path / "main.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    log = subprocess.run(
        ["pdflatex", "-halt-on-error", "main"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    (width, height), (widest, _) = (
        map(float, size) for size in re.findall(r"SIZE ([\d.]+)pt ?([\d.]+)pt", log)
    )
    assert max(width, widest) <= 345
    assert height <= 550


@pytest.mark.long
@pytest.mark.usefixtures("camb", "large_scales")
def test_the_spectrum_command_on_camb(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = (
        "--code camb --geff 0.03 --m-nu 0.06 --r 0.1 --l-max 3e2 --cosmology h=0.7 --all-columns --pk pk.csv"
    )
    result = CliRunner().invoke(cli, ["spectrum", *options.split()])
    assert (result.exit_code, result.stderr, "CAMB ran G_eff = 0.03" in result.stdout) == (0, "", True)
    expected = spectra(G_eff=0.03, m_nu=0.06, r=0.1, l_max=300, cosmology={"h": 0.7})
    angular, matter = (
        np.genfromtxt(tmp_path / name, delimiter=",", names=True) for name in ("spectrum.csv", "pk.csv")
    )
    np.testing.assert_allclose(angular["bb"], expected["bb"][2:], rtol=1e-6)
    np.testing.assert_allclose(matter["pk"], expected["pk"], rtol=1e-6)
    assert 1.02 < angular["tt"][-1] / angular["tt_lcdm"][-1] < 1.1
