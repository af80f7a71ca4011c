"""A kernel on disk is used only if it is whole, and nothing that it compiles in has changed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import edem_ref

PARTS = """
from edem_ref.fast.jit import inlined
STEP = 1
TABLE = (10, 20)
@inlined
def twice(x):
    return 2 * x
"""
KERNELS = """
from edem_ref import parts
from edem_ref.fast.jit import kernel
from edem_ref.parts import STEP, twice
@kernel
def answer(x):
    return twice(x) + STEP + parts.TABLE[0]
print(answer(100), sum(answer.stats.cache_hits.values()))
"""


@pytest.fixture
def package(tmp_path):
    """Only the machinery of the real package, with a kernel that has been compiled once."""
    (folder := tmp_path / "edem_ref" / "fast").mkdir(parents=True)
    for name in ("jit.py", "kernel_cache.py"):
        shutil.copy(Path(edem_ref.__file__).parent / "fast" / name, folder)
    for name, text in (("__init__", ""), ("parts", PARTS), ("kernels", KERNELS)):
        (folder.parent / f"{name}.py").write_text(text)
    assert result(folder.parent) == (211, 0)
    return folder.parent


def result(package):
    """What the kernel computes in a new process, and whether it came from disk."""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", "import edem_ref.kernels"]
    output = subprocess.check_output(command, cwd=package.parent, env=environment)
    return tuple(map(int, output.split()))


def test_a_change_in_another_file_is_noticed(package):
    assert result(package) == (211, 1)
    path = package / "parts.py"
    for old, new, expected in (("2 * x", "3 * x", 311), ("= 1", "= 2", 312), ("(10", "(30", 332)):
        path.write_text(path.read_text().replace(old, new))
        assert result(package) == (expected, 0)


def test_a_constant_alone_is_noticed(package):
    (package / "kernels.py").write_text(KERNELS.replace("twice(x)", "x"))
    assert result(package) == (111, 0)
    (package / "parts.py").write_text(PARTS.replace("(10", "(30"))
    assert result(package) == (131, 0)


def test_a_damaged_cache_is_a_miss_and_is_mended(package):
    def flipped(data):
        return data[:-200] + bytes([data[-200] ^ 1]) + data[-199:]

    for pattern, damage in (("*.nbi", lambda _: b""), ("*.nbc", flipped)):
        (path,) = package.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert result(package) == (211, 0)
    assert result(package) == (211, 1)
