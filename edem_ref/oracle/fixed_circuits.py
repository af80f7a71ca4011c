"""Small circuits that each show one way for a builder to go wrong. `conform` runs them first."""

from collections.abc import Iterator

from edem_ref.circuits.instructions import GATES, PAIRWISE, PRODUCTS

_D = "DETECTOR rec[-1]"

# In the text of a circuit, ";" stands for a line end.
_WRITTEN = {
    "bit-flip": f"X_ERROR(0.125) 0; M 0; {_D}",
    "no-noise": f"M 0; {_D}",
    "empty": "",
    "every-target-of-a-channel": f"X_ERROR(0.125) 0 1; M 0 1; {_D}; DETECTOR rec[-2]",
    "equal-effects-merge": f"X_ERROR(0.125) 0; X_ERROR(0.25) 0; M 0; {_D}",
    "observable-only": "X_ERROR(0.125) 0; M 0; OBSERVABLE_INCLUDE(0) rec[-1]",
    "logical-fault-of-one-half": "X_ERROR(0.5) 0; M 0; OBSERVABLE_INCLUDE(0) rec[-1]",
    "observables-keep-faults-apart": "X_ERROR(0.125) 0; X_ERROR(0.25) 1; M 0 1; "
    "DETECTOR rec[-1] rec[-2]; OBSERVABLE_INCLUDE(0) rec[-1]",
    "observable-in-parts": "X_ERROR(0.125) 0; M 0; OBSERVABLE_INCLUDE(1) rec[-1]; "
    "X_ERROR(0.25) 0; M 0; OBSERVABLE_INCLUDE(1) rec[-1]",
    "observable-64": "X_ERROR(0.125) 0; M 0; OBSERVABLE_INCLUDE(64) rec[-1]",
    "pauli-observable": "X_ERROR(0.125) 0; OBSERVABLE_INCLUDE(0) Z0; X_ERROR(0.25) 0",
    "pauli-observable-is-no-record": "OBSERVABLE_INCLUDE(0) Z0; X_ERROR(0.125) 0; M 0",
    "depolarize-one": f"DEPOLARIZE1(0.3) 0; M 0; {_D}",
    "depolarize-two": f"DEPOLARIZE2(0.3) 0 1; M 0 1; {_D}; DETECTOR rec[-2]",
    "depolarize-fully": f"DEPOLARIZE1(0.75) 0; DEPOLARIZE2(0.9375) 1 2; M 0 1; {_D}; "
    "DETECTOR rec[-2]",
    "pauli-channel": f"PAULI_CHANNEL_1(0.11, 0.15, 0.23) 0; M 0; {_D}",
    "pauli-channel-order": f"PAULI_CHANNEL_2(0.25{', 0' * 14}) 0 1; M 0 1; {_D}; DETECTOR rec[-2]",
    "correlated": f"E(0.125) X0 Y1 Z2; M 0 1 2; {_D}; DETECTOR rec[-2]; DETECTOR rec[-3]",
    "correlated-on-one-qubit": f"E(0.125) Y0 Z0; M 0; {_D}",
    "correlated-chain": f"E(0.25) X0; ELSE_CORRELATED_ERROR(0.25) X1; M 0 1; {_D}; "
    "DETECTOR rec[-2]",
    "disjoint-cases-add": f"PAULI_CHANNEL_1(0.125, 0.25, 0) 0; M 0; {_D}",
    "heralded-erasure": f"HERALDED_ERASE(0.25) 0; {_D}; M 0; {_D}",
    "above-one-half": f"X_ERROR(0.75) 0; X_ERROR(0.125) 0; M 0; {_D}",
    "certain-faults-cancel": f"X_ERROR(1) 0; X_ERROR(1) 0; X_ERROR(0) 0; M 0; {_D}",
    "small-probability": f"X_ERROR(1e-09) 0; M 0; {_D}",
    "flipped-outcome-leaves-the-qubit": f"M(0.125) 0; {_D}; M 0; {_D}",
    "measurement-keeps-errors": f"X_ERROR(0.125) 0; M 0; {_D}; M 0; {_D}",
    "reset-removes-errors": f"X_ERROR(0.125) 0; R 0; X_ERROR(0.25) 0; M 0; {_D}",
    "measure-and-reset": f"X_ERROR(0.125) 0; MR 0; {_D}; M 0; {_D}",
    "other-bases": f"RX 0; RY 1; Y_ERROR(0.125) 0 1; Z_ERROR(0.25) 1; MX 0; {_D}; MY 1; {_D}",
    "random-outcomes": "MX 0; Z_ERROR(0.125) 0; MX 0; DETECTOR rec[-1] rec[-2]",
    "pair-measurement": f"X_ERROR(0.125) 1; MZZ(0.25) 0 1; {_D}",
    "product-measurement": "MPP X0*Y1*Z2; Z_ERROR(0.125) 1; MPP X0*Y1*Z2; DETECTOR rec[-1] rec[-2]",
    "product-rotation": f"SPP X0*X1; Z_ERROR(0.125) 0; SPP_DAG X0*X1; M 1; {_D}",
    "padding": "X_ERROR(0.125) 0; M 0; MPAD 1; DETECTOR rec[-2]",
    "inverted-target": f"X_ERROR(0.125) 0; M !0; {_D}",
    "targets-in-order": f"X_ERROR(0.125) 0; CX 0 1 1 2; M 2; {_D}",
    "repeated-target": f"X_ERROR(0.125) 0 0; MR 0 0; {_D}; DETECTOR rec[-2]",
    "outcome-named-twice": "M(0.125) 0; M(0.25) 1; DETECTOR rec[-1] rec[-2] rec[-2]",
    "feedback": f"M(0.125) 0; TICK; CX rec[-1] 1; M 1; {_D}",
    "sweep-bit": f"X_ERROR(0.125) 0; CX sweep[0] 1; M 0 1; {_D}; DETECTOR rec[-2]",
    "sweep-bit-is-no-qubit": f"X_ERROR(0.125) 0; CX sweep[0] 1; M 1; {_D}",
    "sparse-qubits": f"X_ERROR(0.125) 1000; CX 1000 64; M 64; {_D}",
    "tags-and-coordinates": "QUBIT_COORDS(1, 2) 0; X_ERROR[a #tag](0.125) 0; SHIFT_COORDS(0, 1); "
    "M[b] 0; DETECTOR[c](1, 0.5) rec[-1]",
    "loop": "M 0; REPEAT 100 {; X_ERROR(0.125) 0; M(0.25) 0; DETECTOR rec[-1] rec[-2]; }",
    "loop-of-period-three": "REPEAT 10 {; X_ERROR(0.125) 0; SWAP 0 1; SWAP 1 2; }; M 0; " + _D,
    "nested-loops": "REPEAT 3 {; REPEAT 4 {; M(0.125) 0; OBSERVABLE_INCLUDE(0) rec[-1]; }; "
    "DETECTOR rec[-1] rec[-4]; }",
}


def _gate_circuits() -> Iterator[tuple[str, str]]:
    """For each named Clifford gate, a circuit whose model shows the image of each X and Z.

    The gate is undone by its inverse on halves of Bell pairs, with the faults between the two.
    """
    for name, gate in sorted(GATES.items()):
        if gate.is_unitary and name not in PRODUCTS:
            n = 2 if name in PAIRWISE else 1
            own, both = (" ".join(map(str, range(count))) for count in (n, 2 * n))
            pairs = " ".join(f"{q + n} {q}" for q in range(n))
            partners = " ".join(str(q + n) for q in range(n))
            lines = [f"H {partners}", f"CX {pairs}", f"{gate.inverse.name} {own}"]
            for q in range(n):
                lines += [f"X_ERROR(0.{q + 1}) {q}", f"Z_ERROR(0.0{q + 1}) {q}"]
            lines += [f"{name} {own}", f"CX {pairs}", f"H {partners}", f"M {both}"]
            lines += [f"DETECTOR rec[-{k + 1}]" for k in range(2 * n)]
            yield f"gate-{name}", "\n".join(lines)


# Stim text by name, simplest first.
FIXED_CIRCUITS = {name: text.replace("; ", "\n") for name, text in _WRITTEN.items()}
FIXED_CIRCUITS |= _gate_circuits()
