"""What fit reads, and what it refuses before any long work."""

import inspect
import re
import subprocess
import sys

import pytest

import nukernel

toy = pytest.importorskip("toy_theory")


def changed(block, name, value):
    info = toy.info()
    info.setdefault(block, {})[name] = value
    return info


@pytest.mark.parametrize(
    ("info", "options", "message"),
    [
        (changed("likelihood", "toy_theory.ToyData", {"wants": "source_Cl"}), {}, "cannot serve source_Cl"),
        (changed("params", "log10_G_eff", -2), {}, "which sampled parameter sets"),
        (changed("params", "unused", {"prior": [0, 1]}), {}, "Cobaya cannot set this input up.*unused"),
        (
            changed("params", "y", {"prior": [0, 1], "proposal": "0.1"}),
            {},
            "proposal of y must be a positive",
        ),
        (changed("priors", "p", "lambda x: -x"), {}, "no block 'priors'; did you mean prior"),
        (changed("post", "suffix", "x"), {}, "no post block"),
        (toy.info() | {"params": None}, {}, "needs a params block"),
        (toy.info(), {"strength": "offset"}, "one of the theory's sampled parameters"),
        (toy.info(), {"executor": 2}, "Executor"),
        (toy.info(), {"seed": -1}, "seed"),
        (toy.info(), {"workers": 0}, "workers"),
        (toy.info(), {"without": "forest"}, "no likelihood 'forest'; the input has toy_theory.ToyData"),
        (toy.info(), {"without": "toy_theory.ToyData"}, "no likelihood would be left"),
        (toy.info(), {"without": 1}, "without must name"),
        (toy.info(), {"runs": __file__}, "runs must be a folder"),
        (toy.info(), {"log": "fit.log"}, "log must be a function"),
        (changed("prior", "p", "lambda log10_G_eff: -np.inf"), {}, "excludes every value of log10_G_eff"),
        (3, {}, "Cobaya file or dict"),
    ],
)
def test_it_is_refused_by_name_before_any_run(tmp_path, info, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nukernel.fit(info, tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_a_list_that_is_kept_as_derived_is_named(tmp_path):
    info = changed("likelihood", "nodes", lambda nodes: -(sum(nodes) ** 2))
    info["params"] |= {"node": {"prior": [-5, 5], "drop": True}, "nodes": {"value": "lambda node: [node, 1]"}}
    with pytest.raises(ValueError, match=r"nodes is not one number.*derived: false"):
        nukernel.fit(info, tmp_path / "out", workers=1)


@pytest.mark.usefixtures("camb")
@pytest.mark.parametrize("wanted", [{"CAMBdata": None}], ids=str)
def test_cambs_own_objects_are_refused(tmp_path, wanted):
    info = {
        "theory": {"nukernel.cobaya.CAMB": None},
        "likelihood": {"mine": {"external": lambda _self=None: 0, "requires": wanted}},
        "params": {"log10_G_eff": {"prior": [-5, 0]}, "H0": {"prior": [60, 70]}, "ns": {"prior": [0.9, 1]}},
    }
    with pytest.raises(ValueError, match=f"cannot serve {next(iter(wanted))}"):
        nukernel.fit(info, tmp_path / "out")


def test_cobaya_has_each_private_attribute_that_we_use():
    from nukernel._fit.setting import cobaya_insides

    model = pytest.importorskip("cobaya").get_model(toy.info())
    missing = [name for name in cobaya_insides.OF_A_MODEL if not hasattr(model, name)]
    missing += [
        name for name in cobaya_insides.OF_A_THEORY if not hasattr(model.theory["toy_theory.Toy"], name)
    ]
    assert missing == []
    used = set(re.findall(r"(?:model|theory)\.(_\w+)", inspect.getsource(cobaya_insides)))
    assert used == {*cobaya_insides.OF_A_MODEL, *cobaya_insides.OF_A_THEORY}


def command(*arguments, cwd):
    return subprocess.run(
        [sys.executable, "-m", "nukernel", "fit", *arguments], cwd=cwd, capture_output=True, text=True
    )


@pytest.mark.usefixtures("camb")
def test_the_default_input_is_written_once_and_keeps_the_data_sets_priors(tmp_path):
    candl_data, cobaya = pytest.importorskip("candl.data"), pytest.importorskip("cobaya")
    assert command("--write-input", "mine.yaml", cwd=tmp_path).returncode == 0
    assert "mine.yaml exists" in command("--write-input", "mine.yaml", cwd=tmp_path).stderr
    model = cobaya.get_model(str(tmp_path / "mine.yaml"))
    priors = dict(zip(model.prior.params, model.prior.pdf, strict=True))
    assert model.likelihood["act_dr6"].candl_like.priors == []
    for prior in cobaya.yaml.yaml_load_file(candl_data.ACT_DR6_TTTEEE)["priors"]:
        ours = priors[prior["par_names"]]
        assert (ours.mean(), ours.std()) == pytest.approx((prior["central_value"], prior["prior_std"]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    from nukernel._fit.setting.inputs import read

    text = "# été\r\ntheory: {a: }\r\nlikelihood: {b: }\r\nparams:\r\n  g: \u20131.5\r\n"
    (tmp_path / "in.yaml").write_bytes(
        text.replace("\u2013", "-" if encoding == "cp1252" else "\u2212").encode(encoding)
    )
    assert read(tmp_path / "in.yaml")["params"] == {"g": -1.5}


def test_an_error_is_one_line(tmp_path):
    (tmp_path / "in.yaml").write_text("theory:\n\tcamb:\n")
    result = command("in.yaml", cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert "at line 2" in result.stderr
    assert "not tabs" in result.stderr


def test_text_in_the_code_page_of_windows_stays_text(tmp_path):
    from nukernel._fit.setting.inputs import read

    blocks = "theory: {a: }\nlikelihood: {b: }\nparams: {g: \u20131}\n"
    (tmp_path / "in.yaml").write_bytes(f"# \u201ca\u201d \u2013 b\n{blocks}output: été_µ¹\n".encode("cp1252"))
    found = read(tmp_path / "in.yaml")
    assert (found["output"], found["params"]) == ("été_µ¹", {"g": -1})


def test_the_default_input_says_which_candl_it_needs(monkeypatch, tmp_path):
    monkeypatch.setattr("nukernel._fit.setting.inputs.metadata.version", lambda _: "2.2.0")
    with pytest.raises(ValueError, match=r"candl 2.2.0 holds no data; run pip install 'candl-like>=1.8,<2'"):
        nukernel.fit(None, tmp_path / "x")
