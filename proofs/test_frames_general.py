"""Pauli frames: the shipped functions, on blocks of every size."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from edem_ref import Call, ConditionalPauli, Program
from edem_ref.core import gf2
from edem_ref.core.contraction import composite_edem
from edem_ref.core.frames import known_error_map
from edem_ref.core.gadget_maps import with_blocks_of
from edem_ref.programs.unrolling import unroll
from proofs import arbitrary
from proofs.blocks import prove_all

claim = pytest.mark.claim


def code(m, wire):
    """Any code, as far as frames read it. The coordinates (s, l) of `l` have an X and a Z half."""
    m.split(f"L:{wire}", 2 * m.size(f"half:{wire}"))
    error, parts = f"B:{wire}", (f"V:{wire}", f"L:{wire}")
    of_syndromes, of_frame = (m(f"σ:{part}", error, part) for part in parts)
    return SimpleNamespace(
        stabilizers=range(of_syndromes.shape[1]),
        num_logical=of_frame.shape[1] // 2,
        section=np.hstack([of_syndromes, of_frame]),
        logical_labels=of_frame.T,
        presentation_map=np.vstack([m(f"CPM:{part}", part, error) for part in parts]),
    )


@claim(
    "frame-is-a-known-error",
    kind="general",
    scope="a gadget with two blocks in and two out, with and without a byproduct and an action, "
    "for blocks of any size",
)
def test_a_frame_passes_a_gadget_as_the_error_that_it_stands_for():
    def statement(m, false, case):
        byproduct, action = case
        inputs, outputs = ([code(m, wire) for wire in wires] for wires in ("ab", "cd"))
        g = arbitrary.gadget("g", "ab", "cd")
        raw = arbitrary.affine_map(m, "EDEM", g, "DOBVL" if byproduct else "DOBV", "FBV")
        for letter in "OBL":
            raw = arbitrary.without(raw, letter, "V")
        spaces = arbitrary.spaces(g, "inputs", "FBVL")
        x = {port: m.vector(f"x{port}", space) for port, space in spaces.items()}
        found = with_blocks_of(raw, known_error_map(raw, inputs, outputs, action != false))(x)

        known = {port: value ^ value for port, value in x.items()}
        for i, entering in enumerate(inputs):
            v = x["V", i] if action else known["V", i]
            known["B", i] = entering.section @ np.concatenate([v, x["L", i]]) % 2
        # The outcomes and the byproduct see the error that is left once the known one is removed.
        corrected = raw({port: x[port] ^ known[port] for port in x})
        expected = raw(x) | {"O": corrected["O"]}
        for j, leaving in enumerate(outputs):
            passed = leaving.presentation_map @ raw(known)["B", j] % 2
            expected["L", j] = passed[len(leaving.stabilizers) :] ^ corrected.get(("L", j), 0)
        assert found.keys() == expected.keys()
        return [(found[port], expected[port]) for port in found]

    prove_all(statement, product((False, True), repeat=2))


@claim(
    "conditional-pauli",
    kind="general",
    scope="X, Y or Z on one logical qubit, under every parity of three earlier outcomes, followed "
    "by a second condition that reads a corrected outcome; all other blocks of any size",
)
def test_a_conditional_pauli_adds_its_condition_to_the_frame():
    start, step = arbitrary.gadget("start", "x", "aa"), arbitrary.gadget("step", "a", "a")

    def statement(m, false, case):
        letter, read = case
        for space, count in (("O", 1), ("L:a", 2), ("L:x", 2), ("C", 2)):
            m.bits(space, count)
        terms = [f"{name}.0" for name, chosen in zip("pqr", read, strict=True) if chosen]
        calls = [
            Call(start, ["x"], ["a", "b"], name="p"),
            Call(step, ["a"], name="q"),
            Call(step, ["b"], name="r"),
            ConditionalPauli(f"{letter}0", "a", when=" + ".join([*terms, "1"])),
            Call(step, ["a"], name="s"),
            ConditionalPauli("X0", "b", when="s.0"),
        ]
        program = Program(calls, inputs=["x"], outputs=["a", "b"])
        maps = {g: arbitrary.affine_map(m, "EDEM", g, "OL", "FL") for g in (start, step)}
        idle = program.calls[3].gadget
        maps[idle] = arbitrary.affine_map(m, "EDEM", idle, "L", "FL")
        faults = [m.vector(f"f{t}", f"F:{c.gadget.name}") for t, c in enumerate(program.calls)]
        frame, c = m.vector("l", "L:x"), m.vector("c", "C")
        given = {"F": np.concatenate(faults), ("L", 0): frame, "C": c}
        found = composite_edem(unroll(program.lowered), maps)(given)

        def run(calls, wires):
            return arbitrary.run(
                program.calls[calls], maps, [{"F": f} for f in faults[calls]], wires
            )

        first, wires = run(slice(4), {("L", "x"): frame})
        flips = [result["O"] for result, chosen in zip(first, read, strict=False) if chosen]
        label = gf2.bits([[letter != "Z"], [letter != "X"]])
        wires["L", "a"] = (wires["L", "a"] + label @ sum(flips[false:], c[:1])) % 2
        later, wires = run(slice(4, None), wires)
        wires["L", "b"] = (wires["L", "b"] + gf2.bits([[1], [0]]) @ (later[0]["O"] ^ c[1:])) % 2
        outcomes = np.concatenate([result["O"] for result in first + later if "O" in result])
        frames = [(found["L", i], wires["L", block]) for i, block in enumerate("ab")]
        return [(found["O"], outcomes), *frames]

    prove_all(statement, product("XYZ", product((0, 1), repeat=3)))
