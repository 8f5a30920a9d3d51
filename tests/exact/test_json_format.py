import json
import re
from pathlib import Path

import pytest

from nukernel import I_exact, alpha_exact, load_json, save_json

STORED = Path(__file__).parents[1] / "data" / "I9-v1.json"


def test_version_1_files_still_load():
    assert tuple(load_json(STORED)) == ((9495509567556960, 49), (-19634617728000, 1))


@pytest.mark.parametrize("compute", [I_exact, alpha_exact])
@pytest.mark.parametrize("ell", [0, 9, 300_000])
def test_round_trip_at_any_size(tmp_path, compute, ell):
    value, path = compute(ell), tmp_path / "value.json"
    save_json(value, path, ell=ell)
    assert load_json(str(path)) == value
    record = json.loads(path.read_text())
    assert (record["ell"], record["rational"]["numerator"]) == (ell, str(value.rational[0]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_files_as_other_tools_save_them(tmp_path, encoding):
    text = json.dumps(json.loads(STORED.read_text()), indent="\t", sort_keys=True).replace("\n", "\r\n")
    (tmp_path / "value.json").write_bytes(text.encode(encoding))
    assert load_json(tmp_path / "value.json") == I_exact(9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("9495509567556960", "9495509567556961", "checksum"),
        ('"ell": 9', '"ell": 8', "checksum"),
        ('"I"', '"alpha"', "checksum"),
        ('"I"', "[]", "quantity"),
        ('"49"', '"0"', "rational.denominator"),
        ('"49"', "49", "rational.denominator"),
        ('"pi2"', '"pie"', "no field pi2.numerator"),
        ('"version": 1', '"version": 2', "version is 2"),
        ("nukernel-exact", "nukernel-table", "format is 'nukernel-table'"),
        pytest.param('"ell": 9', '"ell": ' + "[" * 5000, "damaged", id="nesting"),
        pytest.param('"ell": 9', '"ell": ' + "[" * 10**5, "too many entries", id="entries"),
    ],
)
def test_damage_is_named(tmp_path, old, new, message):
    (tmp_path / "bad.json").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"bad.json.*{re.escape(message)}"):
        load_json(tmp_path / "bad.json")


def test_every_truncation_is_refused(tmp_path):
    content = STORED.read_bytes().rstrip()
    for length in range(len(content)):
        (tmp_path / "cut.json").write_bytes(content[:length])
        with pytest.raises(ValueError, match=r"empty|damaged"):
            load_json(tmp_path / "cut.json")


def test_only_exact_values_are_saved(tmp_path):
    with pytest.raises(TypeError, match=r"1\.5"):
        save_json(1.5, tmp_path / "value.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("version", "message"), [('"1"', 'not "1"; remove the quotes'), ("true", "not true")]
)
def test_a_version_of_the_wrong_type_is_named(tmp_path, version, message):
    (tmp_path / "x.json").write_text(STORED.read_text().replace('"version": 1', f'"version": {version}'))
    with pytest.raises(ValueError, match=message):
        load_json(tmp_path / "x.json")
