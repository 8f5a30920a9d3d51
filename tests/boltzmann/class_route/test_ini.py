import pytest

from nukernel._boltzmann.classy import ini

TEXT = "# Ω h² = 1\n100*theta_s = 1.0418  # θ\n\n'non linear' =\nz_pk\t=\t0,1\nno data here\nOmega_k = -0.01"
SETTINGS = {"100*theta_s": "1.0418", "z_pk": "0,1", "Omega_k": "-0.01"}


def read(tmp_path, data):
    (tmp_path / "in.ini").write_bytes(data)
    return ini.read(tmp_path / "in.ini")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1253"])
def test_files_as_people_save_them(tmp_path, encoding, newline):
    assert read(tmp_path, TEXT.replace("\n", newline).encode(encoding)) == SETTINGS


def test_a_path_that_windows_has_saved(tmp_path):
    assert read(tmp_path, "root = résultats/".encode("cp1252")) == {"root": "résultats/"}


def test_text_pasted_from_a_pdf(tmp_path):
    assert read(tmp_path, TEXT.replace("= -", "=\N{NO-BREAK SPACE}\N{MINUS SIGN}").encode()) == SETTINGS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"h = 0,67", "line 1: write h = 0,67 with a decimal point"),
        (b"h = 0.6\nh = 0.7", "line 2: h is set twice"),
        ("A_s = 2.1×10^-9".encode(), "only ASCII"),
        (b"h: 0.67", "no line of the form"),
    ],
)
def test_what_class_would_misread_is_refused(tmp_path, data, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, data)


def test_the_output_names_its_dialect_and_gives_mainline_an_output(tmp_path):
    text = ini.text("class", -1.5, {"h": 0.7}, complete=True)
    assert "mainline CLASS" in text.splitlines()[0]
    assert read(tmp_path, text.encode()) == {"h": "0.7", "output": "mPk"}
    assert "CLASS++" in ini.text("classpp", -1.5, {}, complete=True).splitlines()[0]
