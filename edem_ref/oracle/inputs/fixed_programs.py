"""Small programs that each show one way for a composing builder to go wrong."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.composite import consecutive_ports
from edem_ref.programs.conditions import ConditionalPauli
from edem_ref.programs.program import Program

# Qubit 0 is the logical qubit and qubit 1 the syndrome, so that M alone reads both.
_BARE = Code(2, ["_Z"], [["X_", "Z_"]], name="bare")
_SIGNED = Code(2, ["-_Z"], [["X_", "Z_"]], name="signed")
_TWICE = Code(2, ["_Z", "_Z"], [["X_", "Z_"]], name="twice")
_MIXED = Code(2, ["XZ"], [["X_", "ZX"]], name="mixed")
_PAIR = Code(2, ["ZZ"], [["XX", "Z_"]], name="pair")


def _gadget(
    name: str, text: str, inputs: Sequence[Code] = (), outputs: Sequence[Code] = (), **claims: Any
) -> Gadget:
    """Block `b` is on the qubits `2b` and `2b + 1`. In the text, ";" stands for a line end."""
    entering, leaving = consecutive_ports(inputs), consecutive_ports(outputs)
    claims = {"action": "", "detectors": []} | claims
    return Gadget(name, text.replace("; ", "\n"), inputs=entering, outputs=leaving, **claims)


def _prepare(code: Code = _BARE, text: str = "", name: str = "prepare", **claims: Any) -> Gadget:
    claims.setdefault("syndromes", [["0"] * len(code.stabilizers)])
    return _gadget(name, f"{text}X_ERROR(0.125) 0; X_ERROR(0.25) 1", (), [code], **claims)


def _read(*detectors: str, code: Code = _BARE, text: str = "M 0 1", outcome: str = "m0") -> Gadget:
    return _gadget("read", text, [code], action="M 0", outcomes=[outcome], detectors=detectors)


def _step(name: str, text: str, syndrome: str, **claims: Any) -> Gadget:
    return _gadget(name, text, [_BARE], [_BARE], syndromes=[[syndrome]], **claims)


def _program(*calls: Call | ConditionalPauli, observables: Sequence[str] = ("z.0",)) -> Program:
    return Program(calls, observables=observables, name="main")


@cache
def fixed_programs() -> dict[str, Program]:
    """By name, simplest first."""
    prepare, read = _prepare(), _read("m1 + v0.0")
    start, end = Call(prepare, [], ["a"]), Call(read, ["a"], name="z")
    start_b, end_b = (
        Call(_prepare(text="X_ERROR(0.2) 0 1; "), [], ["b"]),
        Call(read, ["b"], name="y"),
    )
    extraction = "X_ERROR(0.01) 1; X_ERROR(0.02) 2; CX 1 2; M 2"
    check = _step("check", "X_ERROR(0.01) 1; M 1", "m0", detectors=["m0 + v0.0"])
    noisy = _step("noisy_check", extraction, "m0", detectors=["m0 + v0.0"])
    idle = _step("idle", "X_ERROR(0.03) 0", "v0.0")
    peek = _step("peek", "X_ERROR(0.03) 0; M 0", "v0.0", action="M 0", outcomes=["m0"])
    select = _step("select", "X_ERROR(0.01) 1; M 1", "m0", success=["m0 + v0.0"])
    two, passed = [_BARE, _BARE], [["v0.0"], ["v1.0"]]
    lopsided = _gadget("lopsided", "X_ERROR(0.01) 0; X_ERROR(0.02) 3", two, two, syndromes=passed)
    both = _gadget("both", "X_ERROR(0.125) 0; X_ERROR(0.25) 3", (), two, syndromes=[["0"], ["0"]])
    inner = Program(
        [Call(peek, ["q"], name="p"), Call(check, ["q"])], inputs=["q"], outputs=["q"], name="inner"
    )
    alone = _gadget("alone", "X_ERROR(0.125) 0; M 0", detectors=["m0"])
    # Its second qubit is random, and a Pauli follows that outcome onto the logical qubit.
    coin = "H 1; X_ERROR(0.1) 1; M(0.01) 1; CX rec[-1] 1"
    random_sign = _prepare(_PAIR, "H 1; M(0.01) 1; ", "random_sign", syndromes=[["m0"]])
    leaves = _prepare(_BARE, f"{coin} rec[-1] 0; ", "leaves_x", byproduct={"X0": "m0"})

    def memory(gadget: Gadget | Program, repeat: int = 1, *observables: str) -> Program:
        middle = Call(gadget, ["a"], repeat=repeat, name="r")
        return _program(start, middle, end, observables=observables or ["z.0"])

    def short(first: Gadget, last: Gadget) -> Program:
        return _program(Call(first, [], ["a"]), Call(last, ["a"], name="z"))

    def with_two_blocks(*calls: Call | ConditionalPauli) -> Program:
        return _program(*calls, end, end_b, observables=["z.0", "y.0"])

    return {
        "one-call": _program(Call(alone), observables=[]),
        "error-crosses-a-wire": _program(start, end),
        "equal-effects-merge-across-calls": memory(idle),
        "syndrome-crosses-a-wire": memory(check),
        "flipped-syndrome-crosses-a-wire": memory(noisy),
        "syndrome-is-passed-on": _program(start, Call(noisy, ["a"]), Call(idle, ["a"]), end),
        "outcome-in-the-middle": memory(peek, 1, "r.0", "r.0 + z.0"),
        "success-bit": memory(select),
        "success-bit-comes-last": memory(select.replace(detectors=["0"])),
        "two-repetitions": memory(check, 2),
        "many-repetitions": memory(noisy, 7),
        "no-repetition": memory(check, 0),
        "outcomes-of-repetitions": memory(peek, 3, "r[0].0", "r[-1].0", "r[*].0"),
        "two-output-ports": with_two_blocks(Call(both, [], ["b", "a"])),
        "two-input-ports": with_two_blocks(start, start_b, Call(lopsided, ["b", "a"])),
        "repetitions-exchange-blocks": with_two_blocks(
            start, start_b, Call(lopsided, ["a", "b"], ["b", "a"], repeat=3)
        ),
        "inner-program": memory(inner, 1, "r.0"),
        "repeated-inner-program": memory(inner, 2, "r[1].0"),
        "signed-code": short(_prepare(_SIGNED, "X 1; "), _read("m1 + v0.0 + 1", code=_SIGNED)),
        "overcomplete-code": short(_prepare(_TWICE), _read("m1 + v0.0", "m1 + v0.1", code=_TWICE)),
        "non-css-code": short(
            _prepare(_MIXED, "H 1; CX 1 0; H 1; "),
            _read("m1 + v0.0", code=_MIXED, text="MPP Z0*X1 X0*Z1"),
        ),
        "sign-left-behind": short(random_sign, _read("m0 + m1 + v0.0", code=_PAIR, outcome="m1")),
        "byproduct": short(leaves, read),
        "conditional-pauli": _program(
            start, start_b, end_b, ConditionalPauli("X0", "a", when="y.0"), end
        ),
    }
