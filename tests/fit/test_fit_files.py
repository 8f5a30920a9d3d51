"""A fit replaces none of the user's files, and returns no result that other data have given."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import nukernel

toy = pytest.importorskip("toy_theory")
pytestmark = pytest.mark.usefixtures("no_figures")
TYPED = """\
# my notes
theory: {toy_theory.Toy: }
likelihood:
  toy_theory.ToyData:
  pin: "lambda m: -((m - float(open('m.txt').read())) / 0.3)**2 / 2"
params:
  log10_G_eff: {prior: [-5.5, 0]}
  x: {prior: [-20, 20]}
  y: 0
  m: {prior: [0, 10], ref: 1}
  offset: 0
sampler: {mcmc: {Rminus1_stop: 0.02}}
resume: true
"""


@pytest.fixture
def pool(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.txt").write_text("1")
    with ThreadPoolExecutor(1) as pool:
        yield pool


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize(("name", "output"), [("input.yaml", "./"), ("mine.input.yaml", "mine")])
def test_the_users_input_is_never_replaced(pool, name, output, force):
    Path(name).write_text(TYPED)
    with pytest.raises(FileExistsError, match=f"would replace your {name}"):
        nukernel.fit(name, output, executor=pool, force=force)
    assert Path(name).read_text() == TYPED


@pytest.mark.long
def test_resume_notices_new_data(pool, checks_apart):
    Path("mine.yaml").write_text(TYPED)
    first = nukernel.fit("mine.yaml", executor=pool)
    assert first.summary["lcdm"]["parameters"]["m"]["mean"] == pytest.approx(1 / 1.09, abs=0.03)
    assert nukernel.fit("mine.yaml", executor=pool) == first
    Path("m.txt").write_text("1.1")
    with pytest.raises(FileExistsError, match="the data or the theory have changed"):
        nukernel.fit("mine.yaml", executor=pool)


def test_a_scan_leaves_other_chains_alone(pool):
    info, theirs = toy.info(), Path("x.b=2.2.txt")
    info["params"]["b"], info["likelihood"]["pin"] = 0, "lambda b, m: 0.0"
    theirs.write_text("a week of cobaya-run")
    with pytest.raises(FileExistsError, match=r"x\.b=2\.2\.txt"):
        nukernel.scan(info, "b", [1, 2], "x", executor=pool)
    assert sorted(path.name for path in Path().iterdir()) == ["m.txt", theirs.name]


@pytest.mark.long
def test_cobayas_minimiser_can_use_the_same_prefix(pool):
    import cobaya

    prefix = nukernel.fit(toy.info(), "chains/x", executor=pool).prefix
    minimise = {"sampler": {"minimize": {"method": "scipy", "best_of": 2}}, "output": prefix}
    assert cobaya.run(toy.info() | minimise)[1].products()["minimum"]["offset"] == pytest.approx(0, abs=0.1)
    assert Path(f"{prefix}.minimum").exists()
