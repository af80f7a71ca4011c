"""Confirming the action of a gadget (def:gadget), its byproduct, and how it passes on frames."""

from collections.abc import Mapping, Sequence
from typing import Any

from edem_ref.checker.adjoint import Process, Term
from edem_ref.checker.codes import Side
from edem_ref.checker.constants import (
    CONSTANTS,
    Sum,
    bare,
    constant,
    parity_term,
    read_sums,
    refuse_any,
    require_random,
    vectors,
)
from edem_ref.checker.products import Word, read_pauli, require_independent
from edem_ref.checker.shapes import require_count
from edem_ref.errors import InputError, located


def _names(qubits: int, before: str = "", after: str = "") -> list[str]:
    return [f"{before}{letter}{qubit}{after}" for qubit in range(qubits) for letter in "xz"]


class Action:
    """An action and a realization, each with the terms `o0`, `x0`, `z0`, `x0'`, `z0'` and so on.

    `claims` has the `action`, the `outcomes` and the `byproduct`.
    """

    def __init__(self, claims: Any, realization: Process, enter: Side, leave: Side) -> None:
        self.realization, self.enter = realization, enter
        self.inputs, self.outputs = len(enter.logicals) // 2, len(leave.logicals) // 2
        self.action = Process(claims["action"], range(self.inputs), exact=True)
        allowed = {*CONSTANTS, *(f"m{i}" for i in range(realization.num_outcomes))}
        outcomes = [*map(parity_term, read_sums(claims["outcomes"], allowed))]
        if self.action.num_outcomes != len(outcomes):
            raise InputError("each measurement of the action needs one parity in 'outcomes'")
        # The byproduct is undone: an X on a qubit changes the sign of its Z, and a Z that of its X.
        signs = [Sum() for _ in leave.logicals]
        for text, parity in (claims["byproduct"] or {}).items():
            with located("byproduct"):
                (names,) = read_sums([parity], allowed)
                for letter, qubit in read_pauli(text, self.outputs).factors:
                    signs[2 * qubit + (letter == "X")] ^= names
        left = zip(map(parity_term, signs), leave.logicals, strict=True)
        self.realized = self._terms(
            outcomes, enter.logicals, [t._replace(after=p) for t, p in left]
        )
        self.claimed = self._terms(
            [Term(outcomes=(k,)) for k in range(len(outcomes))],
            bare(range(self.inputs)),
            [Term(after=pauli) for pauli in bare(range(self.outputs))],
        )
        self.v = {name: Term(before=pauli) for name, pauli in enter.generators.items()}

    def _terms(
        self, outcomes: Sequence[Term], enter: Sequence[Word], leave: Sequence[Term]
    ) -> dict[str, Term]:
        names = [f"o{k}" for k in range(len(outcomes))]
        names += _names(self.inputs) + _names(self.outputs, after="'")
        terms = enumerate([*outcomes, *(Term(before=pauli) for pauli in enter), *leave])
        return {names[i]: term._replace(vector=1 << i) for i, term in terms}

    def _require_flows(self, flows: Sequence[Sum]) -> None:
        """Each sum is constant in both circuits, with the same value. The action has no `v`."""
        ours = constant(self.realization, flows, self.realized | self.v, " in the realization")
        padded = self.claimed | dict.fromkeys(self.v, Term())
        theirs = constant(self.action, flows, padded, " in the action")
        differ = (ours.low ^ theirs.low) | (ours.high ^ theirs.high)
        refuse_any(differ, flows, "has different signs in the realization and in the action")

    def confirm(self, witnesses: Any) -> list[Sum]:
        """Two stabilizer channels are equal if they have the same constants, of the same values."""
        # The input generators are +1 here, so a flow may take them in, and they are no variables.
        flows = read_sums(witnesses["flows"], self.claimed | self.v)
        require_independent(vectors(flows, self.claimed | self.v), "the flows")
        self._require_flows(flows)
        symmetries = [*self.enter.generators.values(), *self.enter.logicals, *self.enter.gauge]
        # The input's gauge qubits are variables that no flow has, so their state cannot matter.
        gauge = zip(_names(len(self.enter.gauge) // 2, before="g"), self.enter.gauge, strict=True)
        with_gauge = self.realized | {name: Term(before=pauli) for name, pauli in gauge}
        for key, process, terms, own in (
            ("realization", self.realization, with_gauge, symmetries),
            ("action", self.action, self.claimed, bare(range(self.inputs))),
        ):
            random = read_sums(witnesses[f"random_in_{key}"], terms)
            require_random(process, random, terms, own)
            require_count(len(flows) + len(random), len(terms), f"flows and 'random_in_{key}'")
        return flows

    def confirm_frames(self, flows: Sequence[Sum], witnesses: Mapping[str, Any]) -> None:
        """The confirmed flows hold on any syndromes and frames, if each term gets its correction.

        `lx0` says that the frame has an X on input qubit 0, which changes the sign of `z0`.
        """
        frame = _names(self.inputs, before="l")
        count = self.action.num_outcomes
        require_count(len(witnesses["outcomes"]), count, "corrections in 'outcomes'")
        require_count(len(witnesses["outputs"]), 2 * self.outputs, "corrections in 'outputs'")
        texts = [*witnesses["outcomes"], *_exchanged(frame), *_exchanged(witnesses["outputs"])]
        sums = read_sums(texts, {"0", *frame, *self.v})
        corrections = dict(zip(self.claimed, sums, strict=True))
        corrected = []
        for flow in flows:
            names = flow - {*self.v}
            for name in flow & {*corrections}:
                names ^= corrections[name] - {"0"}
            refuse_any(bool(names & {*frame}), [names], "depends on the frame")
            corrected.append(names)
        self._require_flows(corrected)


def _exchanged(pairs: Sequence[str]) -> list[str]:
    """With Z before X, for each qubit."""
    return [pairs[i ^ 1] for i in range(len(pairs))]
