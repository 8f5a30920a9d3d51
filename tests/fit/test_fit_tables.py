"""Several data sets from one store of runs, and their comparison."""

import json
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import nukernel
from nukernel._cli.commands import cli

toy = pytest.importorskip("toy_theory")
EARLIER = Path(__file__).parents[1] / "data" / "fit-1.summary.json"


def both():
    """The second likelihood halves the error of m, and has a nuisance parameter with a prior of its own."""

    def more(gain, _self=None):
        return -1.5 * _self.provider.get_Hubble()[2] ** 2 - (gain - 1) ** 2

    info = toy.info() | {"prior": {"calibration": "lambda gain: -gain**2"}}
    info["likelihood"]["more"] = {"external": more, "requires": {"Hubble": None}}
    info["params"] |= {"gain": {"prior": [-5, 5]}, "twice_gain": {"derived": "lambda gain: 2 * gain"}}
    info["params"]["x"]["latex"], info["params"]["y"]["latex"] = r"f_x\ [%]", r"$\Omega_y$"
    info["params"]["free"] = {"prior": [0, 1]}
    info["likelihood"]["flat"] = "lambda free: 0.0"
    return info


def fit(prefix, **options):
    with ThreadPoolExecutor(1) as pool:
        return nukernel.fit(both(), prefix, executor=pool, **options)


@pytest.fixture(scope="module")
def fits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("table")
    return fit(folder / "all"), fit(folder / "less", without="more", runs=folder / "all.runs")


def test_a_fit_without_a_likelihood_shares_the_runs_and_checks_itself_on_new_ones(fits):
    whole, less = (each.summary for each in fits)
    means = [each["lcdm"]["parameters"]["m"]["mean"] for each in (whole, less)]
    assert means == pytest.approx(np.sqrt(2 / np.pi) * np.array([0.5, 1]), abs=0.05)
    assert {"gain", "twice_gain"} <= whole["lcdm"]["parameters"].keys() - less["lcdm"]["parameters"].keys()
    assert less["accuracy"]["points"] <= less["new_theory_runs"] < 0.7 * whole["new_theory_runs"]
    assert not list(Path(f"{fits[1].prefix}.runs").glob("*/*.npz"))


@pytest.mark.long
def test_two_fits_share_a_store_at_the_same_time(tmp_path):
    (tmp_path / "toy.yaml").write_text(json.dumps(toy.info()))
    command = [sys.executable, "-m", "nukernel", "fit", "toy.yaml", "--runs", "store"]
    jobs = [subprocess.Popen([*command, "-o", f"{n}", "--seed", f"{n}"], cwd=tmp_path) for n in (1, 2)]
    assert [job.wait() for job in jobs] == [0, 0]
    factors = [json.loads((tmp_path / f"{n}.summary.json").read_text())["ln_bayes_factor"] for n in (1, 2)]
    assert factors == pytest.approx([np.log(toy.evidence_over_lcdm(-5.5, 0))] * 2, abs=0.1)


def test_the_table_and_the_figure(fits, tmp_path):
    table = nukernel.compare(*fits, labels=["a | b", "c"], figure=tmp_path / "both.pdf").splitlines()
    weak, strong = fits[1].summary["modes"]
    assert (len(table), table[2].startswith(r"| a \| b | < ")) == (6, True)
    assert table[4].startswith(
        f"| c | < {weak['constraint']['upper']:.3g} (95 %) | {100 * weak['weight']:.3g} % |"
    )
    printed = subprocess.run(
        [sys.executable, "-m", "nukernel", "compare", *(each.prefix for each in fits)], capture_output=True
    )
    assert printed.stdout.decode() == nukernel.compare(*fits)
    assert Path(f"{fits[0].prefix}.comparison.png").exists()
    assert table[5].endswith(f"| {strong['best_delta_chi2']:+.1f} |  |")
    assert (tmp_path / "both.pdf").read_bytes().startswith(b"%PDF")


def assert_compiles(table, folder):
    if not shutil.which("pdflatex"):
        pytest.skip("needs LaTeX")
    (folder / "table.tex").write_text(table)
    document = r"\documentclass{article}\begin{document}\input{table}\end{document}"
    subprocess.run(["pdflatex", "-halt-on-error", document], cwd=folder, check=True, capture_output=True)


def test_the_command_writes_latex_that_compiles(fits, tmp_path):
    arguments = [fits[0].prefix, str(EARLIER), "--label", "50 % & more_", "--label", r"$\Lambda$CDM"]
    figure = ["--figure", tmp_path / "none.png", "-o", tmp_path / "none.md"]
    assert "missing or damaged" in str(CliRunner().invoke(cli, ["compare", *arguments, *figure]).exception)
    assert CliRunner().invoke(cli, ["compare", *arguments, "-o", tmp_path / "table.tex"]).exit_code == 0
    assert r"50 \% \& more\_ & $< -" in (tmp_path / "table.tex").read_text()
    assert_compiles((tmp_path / "table.tex").read_text(), tmp_path)


LABELS = ["[no lensing]", "*tight", "z<2 | k>1", "TT*TE*EE", "<new>", "_a_ `b` ~c~ &amp; \\", "ΛCDM--σ₈"]


def test_labels_stay_text_in_markdown():
    markdown = pytest.importorskip("markdown_it").MarkdownIt().enable(["table", "strikethrough"])
    cells = [
        each for each in markdown.parse(nukernel.compare(*[EARLIER] * 7, labels=LABELS)) if each.children
    ]
    plain = [
        each.children[0].content for each in cells if [child.type for child in each.children] == ["text"]
    ]
    assert set(LABELS) <= set(plain)


def test_labels_stay_text_in_latex(tmp_path):
    table = nukernel.compare(*[EARLIER] * 7, labels=LABELS, format="latex")
    assert not [row for row in table.splitlines() if row[0] in "[*"]
    assert r"z\textless{}2 \textbar{} k\textgreater{}1" in table
    assert_compiles(table, tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_summary_without_the_later_fields_is_read(tmp_path, encoding):
    (tmp_path / "old.summary.json").write_text(EARLIER.read_text(), encoding, newline="\r\n")
    factor = json.loads(EARLIER.read_text())["ln_bayes_factor"]
    assert f"| {factor:+.2f} ± " in nukernel.compare(tmp_path / "old").splitlines()[2]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:200], "is damaged"),
        (lambda text: text.replace('"modes"', '"other"'), "is damaged"),
        (lambda text: "[]", "no summary of nukernel fit"),
        (lambda text: text.replace('"version": 1', '"version": 9'), "needs a newer nukernel"),
        (lambda text: text.replace("log10_G_eff", "z_int"), "different strengths"),
    ],
)
def test_what_cannot_be_compared_is_refused(tmp_path, edit, message):
    (tmp_path / "x.summary.json").write_text(edit(EARLIER.read_text()))
    with pytest.raises(ValueError, match=message):
        nukernel.compare(EARLIER, tmp_path / "x")
    with pytest.raises(ValueError, match="no finished fit"):
        nukernel.compare(tmp_path / "y")


@pytest.mark.long
def test_a_scan_repeats_the_fit_and_draws_its_limits(tmp_path):
    info = toy.info(model="power-law")
    del info["params"]["log10_G_eff"]
    info["params"] |= {"log10_z_int": {"prior": [3.6, 6.5]}, "n_int": {"prior": [2, 5], "latex": "n"}}
    (tmp_path / "toy.yaml").write_text(json.dumps(info))
    command = [sys.executable, "-m", "nukernel", "fit", "toy.yaml", "--scan", "n_int=3, 4.5"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    first, second = (
        json.loads((tmp_path / f"chains/toy.n_int={n}.summary.json").read_text()) for n in (3, 4.5)
    )
    true = np.log(toy.evidence_over_lcdm(-5.5, -2.6) * 5.5 / 2.9)
    assert [each["ln_bayes_factor"] for each in (first, second)] == pytest.approx([true] * 2, abs=0.1)
    assert ("| n_int=4.5 | > " in printed, (tmp_path / "chains/toy.scan.png").exists()) == (True, True)
    assert "--force" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("q", [1], "no parameter 'q'"),
        ("m", [], "1 to 100"),
        ("m", [1, 1], "distinct"),
        ("m", "12", "list numbers"),
    ],
)
def test_a_bad_scan_is_refused(tmp_path, name, values, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nukernel.scan(toy.info(), name, values, tmp_path / "x")


def test_the_best_fits_are_the_toys_and_getdist_reads_them(fits):
    """In the strong mode s = 0.9, so that the ridge vanishes, and only the wall is left."""
    from getdist.types import BestFit

    summary = fits[0].summary
    assert summary["lcdm"]["best_fit"]["chi2"] == pytest.approx(
        {"toy_theory.ToyData": 0, "more": 0.5, "flat": 0}, abs=0.03
    )
    strong = summary["modes"][-1]["best_fit"]
    coupling = strong["parameters"]["log10_G_eff"]
    assert strong["chi2"]["toy_theory.ToyData"] == pytest.approx(
        -2 * np.log(toy.relative_likelihood(coupling)), abs=0.03
    )
    assert strong["parameters"]["x"] == pytest.approx(6 * toy.shift(coupling), abs=0.15)

    best = BestFit(f"{fits[0].prefix}.best.minimum").getParamDict()
    weak = summary["modes"][0]["best_fit"]
    assert {name: best[name] for name in weak["parameters"]} == pytest.approx(weak["parameters"])
    assert best["chi2__more"] == pytest.approx(weak["chi2"]["more"])


def test_a_fit_says_what_to_cite(fits):
    entries = Path(f"{fits[0].prefix}.cited.bib").read_text()
    assert [entries.count(each) for each in ("2606.03395", "@misc{nukernel", "2306.16923", "Mead")] == [
        1,
        1,
        1,
        0,
    ]


@pytest.mark.parametrize("suffix", ["md", "tex"])
def test_tables_of_parameters_and_chi2_and_a_triangle(fits, tmp_path, suffix):
    table, triangle = tmp_path / f"table.{suffix}", tmp_path / "triangle.pdf"
    options = [
        "--parameters",
        "gain,m",
        "--chi2",
        "--triangle",
        triangle,
        "--format",
        "latex" if suffix == "tex" else "markdown",
    ]
    result = CliRunner().invoke(
        cli, ["compare", *(each.prefix for each in fits), *map(str, options), "-o", str(table)]
    )
    assert result.exit_code == 0, result.output
    rows = {
        cells[0]: cells[1:]
        for line in table.read_text().splitlines()
        if (cells := re.findall(r"[^|&\s][^|&]*[^|&\s]|m", line.removesuffix(r" \\")))
    }
    # The gain has the mean 1/2 and the variance 1/4, and m is half of a Gaussian.
    mean, error = map(float, re.fullmatch(r"\$(\S+)\\pm (\S+)\$", rows["gain"][0]).groups())
    assert (mean, error, rows["gain"][1]) == (
        pytest.approx(0.5, abs=0.04),
        pytest.approx(0.5, abs=0.03),
        "none",
    )
    limits = [float(re.match(r"\$< (\S+)\$ \(95", cell)[1]) for cell in rows["m"]]
    assert limits == pytest.approx([0.98, 1.96], rel=0.06)
    assert rows["more"][-1] == "none"
    totals = [float(cell.strip("$")) for cell in rows["total"]]
    assert totals[2] - totals[0] == pytest.approx(fits[0].summary["modes"][1]["best_delta_chi2"], abs=0.11)
    assert triangle.read_bytes().startswith(b"%PDF")


def test_the_priors_make_the_totals_agree_with_the_best_fits():
    from nukernel._fit.results.for_papers import chi2_rows

    mode = {"best_strength": -1, "best_delta_chi2": 5.0, "best_fit": {"chi2": {"data": 12.0}}}
    rows = chi2_rows([{"lcdm": {"best_fit": {"chi2": {"data": 10.0}}}, "modes": [mode]}], ["a"])
    assert [row[1:] for row in rows[1:]] == [["$10.0$", "$12.0$"], ["$0.0$", "$3.0$"], ["$10.0$", "$15.0$"]]


@pytest.mark.parametrize(("name", "scale"), [("m_phi", "log"), ("log10_m_phi", "linear")])
def test_a_logarithm_gets_no_logarithmic_axis(name, scale):
    from nukernel._fit.results.limit_plots import limits

    mode = {"constraint": {"kind": "interval", "lower": -2, "upper": -1}, "weight": 1.0}
    summary = {"modes": [mode], "strength": "log10_g", "strength_label": None}
    (axis,) = limits(name, None, [0.1, 6], [summary] * 2).axes
    assert (axis.get_xscale(), axis.texts[0].get_text()) == (scale, "100 %")


def test_the_header_has_the_users_label_and_getdist_stays_quiet(fits, tmp_path, caplog):
    labelled = fits[0]._replace(summary=fits[0].summary | {"strength_label": r"\log G"})
    table = nukernel.compare(labelled, parameters="m,gain", triangle=tmp_path / "triangle.png")
    assert table.startswith(r"| Data | $\log G$ |")
    assert not [each for each in caplog.records if "getdist" in each.pathname]


def test_parameters_labels_and_a_bare_prefix(fits, tmp_path, monkeypatch):
    monkeypatch.chdir(Path(fits[0].prefix).parent)
    table = nukernel.compare("all", parameters="x,y,free", format="latex")
    x, y, free = (row.split(" & ") for row in table.splitlines()[-5:-2])
    assert (x[0], y[0], free[1]) == (r"$f_x\ [\%]$", r"$\Omega_y$", r"unconstrained \\")
    assert_compiles(table, tmp_path)


@pytest.mark.parametrize("kind", ["figure", "triangle"])
def test_a_legend_shows_mathematics_and_keeps_a_lone_dollar(fits, tmp_path, kind):
    labels, path = [r"BAO + $\omega_c$", r"5 $ and $\nonsense$"], tmp_path / "legend.svg"
    with pytest.importorskip("matplotlib").rc_context({"svg.fonttype": "none"}):
        nukernel.compare(*fits, labels=labels, parameters="x,y", **{kind: path})
    assert re.findall(r"<text[^>]*>([^<]*\$[^<]*)", path.read_text()) == [labels[1]]


def test_what_a_table_cannot_show_is_named(fits):
    with pytest.raises(ValueError, match=r"no fit has a varying parameter 'H0'; they have log10_G_eff, x, y"):
        nukernel.compare(fits, parameters=["m", "H0"])
    with pytest.raises(ValueError, match="from an older nukernel"):
        nukernel.compare(EARLIER, chi2=True)
    with pytest.raises(ValueError, match="needs the chain"):
        nukernel.compare(EARLIER, parameters="H0")
