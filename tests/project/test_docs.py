"""The commands and examples in the manual run, and its links lead somewhere."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest
from typer.main import get_command

import edem_ref
from edem_ref import limits
from edem_ref.cli.main import app
from edem_ref.files.schema import LibraryFile
from tests.project.manual import BLOCK, PAGES, ROOT, examples_of

RELEASED = sorted((ROOT / "tests" / "stored" / "manuals").glob("*/*.md"))


@pytest.fixture
def run_examples(tmp_path, monkeypatch, capsys):
    """Runs the blocks of a page in order. An `output` block is what the block before it prints."""
    for folder in ("codes", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

    def run(page):
        namespace, printed = {"__name__": "__main__"}, None
        for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
            if named := re.match(r"# file: (\S+)\n", text):
                Path(named[1]).write_text(text, encoding="utf-8")
            elif language == "python":
                # Hypothesis would read a real file name as Python source.
                exec(compile(text, f"<{page.name}>", "exec"), namespace)
                printed = capsys.readouterr().out
            elif language == "sh":
                result = subprocess.run(["bash", "-euc", text], capture_output=True, text=True)
                assert result.returncode == 0, f"{text}\n{result.stderr}"
                printed = result.stdout
            elif language == "output":
                assert printed == text

    return run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, run_examples):
    run_examples(page)


@pytest.mark.parametrize("page", RELEASED, ids=lambda page: f"{page.parent.name}-{page.stem}")
def test_the_examples_of_each_release_still_run(page, run_examples):
    released = examples_of(page)
    if any(examples_of(current)[: len(released)] == released for current in PAGES):
        pytest.skip("a page of today's manual starts with the same examples, and runs them")
    run_examples(page)


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CHANGELOG.md", ROOT / "reports" / "README.md"], ids=lambda p: p.name
)
def test_the_links_exist(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    links = re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", re.sub(r"`[^`\n]*`", "", prose))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_each_folder_of_the_package_is_in_the_layout_and_has_tests():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    folders = [path.parent.name for path in (ROOT / "edem_ref").glob("*/__init__.py")]
    assert [name for name in folders if f"\n| `{name}/` |" not in page] == []
    assert [name for name in folders if not any(ROOT.glob(f"tests/{name}/test_*.py"))] == []


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in edem_ref.__all__ if not re.search(rf"`{name}\b", page)] == []


def test_the_command_page_lists_every_option():
    page = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    for name, command in get_command(app).commands.items():
        options = [p.opts[0] for p in command.params if p.opts[0].startswith("-")]
        assert [word for word in (name, *options) if not re.search(rf"`{word}\b", page)] == []


def test_the_demo_agrees_with_stim():
    demo = subprocess.run([sys.executable, ROOT / "examples" / "demo.py"], capture_output=True)
    assert (demo.returncode, b"The models agree" in demo.stdout) == (0, True)


def test_the_command_page_states_every_limit():
    page = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    stated = re.findall(r"^\| `(EDEM_REF_MAX_\w+)` \| ([\d,]+) ", page, re.MULTILINE)
    defined = [value for value in vars(limits).values() if isinstance(value, limits.Limit)]
    assert dict(stated) == {limit.variable: f"{limit.default:,}" for limit in defined}


def test_the_published_schema_is_current_and_accepts_the_libraries():
    schema = json.loads((ROOT / "docs" / "library.schema.json").read_text(encoding="utf-8"))
    assert schema == LibraryFile.model_json_schema()
    for path in (ROOT / "codes").glob("*.toml"):
        jsonschema.validate(tomllib.loads(path.read_text(encoding="utf-8")), schema)
