"""The libraries of codes/ as targets, by their names."""

import pytest

import edem_ref
from edem_ref import InputError
from tests.samples import CODES, LIBRARIES, run


@pytest.mark.parametrize("path", LIBRARIES, ids=lambda path: path.stem)
def test_each_library_loads_by_its_name(path):
    assert edem_ref.load(path.stem).name == str(path)


def test_export_keeps_the_comments(tmp_path):
    assert run("export", "surface", "-o", "mine.toml", cwd=tmp_path).returncode == 0
    assert (tmp_path / "mine.toml").read_text() == (CODES / "surface.toml").read_text()
    assert run("export", "steane", "-o", "mine.json", cwd=tmp_path).returncode == 0
    assert "memory" in edem_ref.load(tmp_path / "mine.json").programs


def test_a_certificate_by_name(tmp_path):
    assert run("verify", "steane", "--certificate", "c.json", cwd=tmp_path).returncode == 0
    assert run("confirm", "steane", "c.json", cwd=tmp_path).returncode == 0


def test_a_name_does_not_stand_in_for_a_local_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        edem_ref.load("steane.toml")
    (tmp_path / "steane").write_text("format = 1")
    with pytest.raises(InputError, match="cannot tell what 'steane' is"):
        edem_ref.load("steane")


@pytest.mark.parametrize(
    ("name", "message"),
    [("stean", "did you mean 'steane'"), ("torc", "'toric:3'"), ("toric", "needs a size")],
)
def test_an_unknown_name(name, message):
    with pytest.raises(InputError, match=message):
        edem_ref.load(name)
