"""The checker reads circuits and documents by itself, and means the same by them."""

import json
import random
import subprocess
import sys

import pytest
import stim
from hypothesis import given

from edem_ref import Code, Gadget, InputError, LimitError, Port, strategies
from edem_ref.checker.adjoint import Process, Term
from edem_ref.checker.claims import confirm
from edem_ref.checker.products import read_pauli
from edem_ref.circuits.instructions import ANNOTATIONS, Circuit
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.files.library_reader import parse_library
from edem_ref.verification.certificate import certify
from properties.budget import examples
from tests.checker.certificate_samples import accepted, changed, data_of, mixed, places, statuses


@pytest.mark.parametrize("name", [n for n, g in stim.gate_data().items() if g.is_unitary])
def test_the_checker_conjugates_as_stim_does(name):
    gate = stim.gate_data(name)
    targets = "!Y0*Z1 X1" if gate.takes_pauli_targets else "1 0"
    process = Process(f"{name} {targets}", [0, 1])
    inverse = stim.Circuit(f"I 0 1\n{name} {targets}").to_tableau().inverse()
    for pauli in stim.PauliString.iter_all(2):
        before, after = (read_pauli(str(p), 2) for p in (inverse(pauli), pauli))
        left, obstacles = process.pull_back([(1, Term(before=before, after=after))])
        assert (left.not_scalar(), left.low, left.high, obstacles) == (0, 0, 0, [])


@examples(60)
@given(strategies.circuits(disjoint=True, max_repeat=3))
def test_every_instruction_means_the_same_to_the_checker(circuit):
    items = tuple(i for i in as_circuit(circuit).unrolled() if i.name not in ANNOTATIONS)
    block = [Port(Code(2, ["-XY"]), [1, 0])]
    gadget = Gadget("any", Circuit(items), inputs=block)
    found = statuses(confirm(data_of(gadget), certify(gadget)))
    assert found == {"determinism": "confirmed", "rank": "confirmed", "action": "not covered"}


def test_the_checker_reads_text_as_the_library_does():
    text = "h[a#b}] 0 # {\r\tREPEAT[x] 2 { cnot 0 1\n} mz(0.1) !0\nCZ SWEEP[0] 1 1 REC[-1] # é"
    data = {
        "format": 1,
        "codes": {"c": {"qubits": 2, "stabilizers": [" + z0 z1", "_z", "1"], "logicals": []}},
        "gadgets": {
            "g": {
                "outputs": [{"code": "c", "qubits": [0, 1]}],
                "realization": text,
                "syndromes": [["M00 + 1 + 0", 0, "m0+m0"]],
            }
        },
    }

    certificate = certify(parse_library(json.dumps(data), "json"))
    assert statuses(confirm(data, certificate))["rank"] == "confirmed"


def test_damaged_documents_are_refused_in_words():
    data, certificate = mixed()
    choose = random.Random(0)
    junk = [None, True, -1, 2**70, 0.5, "", "\0é", "m" + "9" * 5000, [], [[]], [None], {}, {"a": 1}]
    for value in junk:
        assert not accepted(value, certificate)
        assert not accepted(data, value)
    for path, old in places(certificate):
        for value in choose.sample(junk, 3):
            assert value == old or not accepted(data, changed(certificate, path, value)), path
    for path, _ in places(data):
        for value in choose.sample(junk, 3):
            accepted(changed(data, path, value), certificate)  # Any other exception fails the test.
    with pytest.raises(InputError, match="formats 1 to 2 only"):
        confirm(data, certificate | {"format": 3, "new": 0})


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("MPP X0*Z0", InputError),
        ("CX rec[-1] 0", InputError),
        ("M 0\nCX 0 rec[-1]", InputError),
        ("H[open 0", InputError),
        ("REPEAT 2 {\n" * 100, LimitError),
        ("REPEAT 999999999999 {\nH 0\n}", LimitError),
        ("REPEAT 200000 {\nM 0\n}", LimitError),
    ],
)
def test_the_checker_refuses_circuits_without_meaning_or_past_the_limits(text, error):
    data = {"format": 1, "gadgets": {"g": {"realization": text, "detectors": []}}}
    with pytest.raises(error):
        confirm(data, {"format": 1, "codes": {}, "gadgets": {"g": {}}})


@pytest.mark.parametrize(
    ("document", "path", "value", "message"),
    [
        (1, ("codes", "triangle", "logicals"), [["XXX", "Z__", "ZZ_"]], "is a pair"),
        (0, ("gadgets", "read", "action"), "M 0\nMX 0", "each measurement of the action"),
        (0, ("gadgets", "read", "inputs", 0, "qubits"), [0, 1, 1], "a qubit of its own"),
        (0, ("gadgets", "read", "detector"), ["m0"], "unknown key 'detector'"),
    ],
)
def test_the_checker_does_not_rely_on_the_library_reader(document, path, value, message):
    with pytest.raises(InputError, match=message):
        confirm(*changed(list(mixed()), (document, *path), value))


def test_the_checker_imports_nothing_that_simulates():
    script = "import sys, edem_ref.checker.claims; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    ours = {name.split(".")[1] for name in loaded if name.startswith("edem_ref.")}
    assert ours == {"checker", "errors", "limits"}
