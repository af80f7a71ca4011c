"""Inputs that several test files share, and a way to run the command."""

import gc
import io
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest
import stim

from edem_ref.cli.main import main

CODES = Path(__file__).parent.parent / "codes"
LIBRARIES = sorted(CODES.glob("*.toml"))

# Published circuits are not part of the project. Their tests are skipped unless this names a folder
# of .stim files.
_FOLDER = os.environ.get("EDEM_REF_CIRCUITS")
CIRCUITS = sorted(Path(_FOLDER).glob("*.stim")) if _FOLDER else []
assert CIRCUITS or not _FOLDER, f"EDEM_REF_CIRCUITS names {_FOLDER}, which has no .stim file"

# A phase-flip code on two qubits, so that every line is easy to check by eye.
LIBRARY = '''\
format = 1

[codes.pair]
qubits = 2
stabilizers = ["X0*X1"]
logicals = [["X0", "Z0*Z1"]]

[gadgets.start]
outputs = [{ code = "pair", qubits = [0, 1] }]
realization = """
RX 0 1
Z_ERROR(0.125) 0 1
"""
action = "RX 0"
detectors = []
syndromes = [["0"]]

[gadgets.check]
inputs = [{ code = "pair", qubits = [0, 1] }]
outputs = [{ code = "pair", qubits = [0, 1] }]
realization = """
DEPOLARIZE1(0.03) 0 1
MXX(0.25) 0 1
"""
action = "I 0"
detectors = ["m0 + v0.0"]
syndromes = [["m0"]]

[gadgets.read]
inputs = [{ code = "pair", qubits = [0, 1] }]
realization = "MX(0.0625) 0 1"
action = "MX 0"
outcomes = ["m0"]
detectors = ["m0 + m1 + v0.0"]

[programs.memory]
calls = [
  { gadget = "start", outputs = ["a"] },
  { gadget = "check", inputs = ["a"], repeat = 3 },
  { gadget = "read", inputs = ["a"], name = "x" },
]
observables = ["x.0"]
'''


def memory_circuit(task="surface_code:rotated_memory_x", distance=3, rounds=4):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=0.001,
        before_measure_flip_probability=0.002,
        after_reset_flip_probability=0.003,
        before_round_data_depolarization=0.004,
    )


def refusal(kind, call, *arguments, **options):
    """The whole message with which a call is refused."""
    with pytest.raises(kind) as caught:
        call(*arguments, **options)
    return str(caught.value)


COMMAND = [sys.executable, "-m", "edem_ref"]


def run(*arguments, **options):
    """Run `edem-ref`, which must never end in a traceback."""
    words = [*COMMAND, *map(str, arguments)]
    result = subprocess.run(words, capture_output=True, text=True, timeout=300, **options)
    assert "Traceback" not in result.stderr
    assert "internal error" not in result.stderr
    return result


def run_here(*arguments, stdout=None):
    """Run `edem-ref` in this process, for its exit code, its output and its messages."""
    output, messages, thresholds = io.StringIO(), io.StringIO(), gc.get_threshold()
    with (
        patch("sys.argv", ["edem-ref", *map(str, arguments)]),
        patch("signal.signal"),
        redirect_stdout(stdout or output),
        redirect_stderr(messages),
        pytest.raises(SystemExit) as end,
    ):
        main()
    gc.set_threshold(*thresholds)
    return end.value.code, output.getvalue(), messages.getvalue()
