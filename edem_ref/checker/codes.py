"""Confirming codes, and placing their Paulis on the qubits of a gadget's ports."""

from collections.abc import Mapping
from typing import Any

from edem_ref.checker.constants import Sum
from edem_ref.checker.products import Columns, Word, read_pauli, require_independent, sums
from edem_ref.checker.shapes import require_count, require_given
from edem_ref.errors import ClaimError, InputError


class Code:
    """A confirmed code. `logicals` and `gauge` have X and Z of each such qubit in turn."""

    def __init__(self, entry: Any, witnesses: Any) -> None:
        self.qubits = n = entry["qubits"]
        self.derived = entry["logicals"] is None
        require_given(witnesses["logicals"], self.derived, "logicals")
        gauge_qubits, gauge = entry["gauge_qubits"] or 0, witnesses["gauge"] or []
        if gauge_qubits and self.derived:
            raise InputError("a subsystem code must list its logicals", "gauge_qubits")
        require_count(len(gauge), gauge_qubits, "pairs in 'gauge'")
        pairs = (witnesses if self.derived else entry)["logicals"] + gauge
        if any(len(pair) != 2 for pair in pairs):
            raise InputError("a logical qubit is a pair [X, Z]", "logicals")
        self.generators = [read_pauli(text, n) for text in entry["stabilizers"] or ()]
        paired = [read_pauli(text, n) for pair in pairs for text in pair]
        count = len(paired) - 2 * gauge_qubits
        self.logicals, self.gauge = paired[:count], paired[count:]
        self.relations: list[list[int]] = witnesses["relations"]
        r, table = len(self.generators), Columns()

        for j, pauli in enumerate(paired + self.generators):
            table.multiply(1 << j, pauli)
        for j, pauli in enumerate(paired + self.generators):
            if table.anticommuting(pauli) != (1 << (j ^ 1) if j < len(paired) else 0):
                raise ClaimError("only the two logical operators of each pair may anticommute")

        # The pairs leave room for a rank of n - k at most, and the basis shows that much.
        used = sorted({(q, letter) for pauli in self.generators for letter, q in pauli.factors})
        places = {factor: 1 << place for place, factor in enumerate(used)}
        labels = [sum(places[q, letter] for letter, q in g.factors) for g in self.generators]
        require_independent(sums(witnesses["basis"], labels), "the sums in 'basis'")
        require_count(len(witnesses["basis"]), n - len(pairs), "sums in 'basis'")

        # So these are all the relations, and if none is -I, no product of generators is.
        require_independent(sums(self.relations, [1 << g for g in range(r)]), "the relations")
        require_count(len(self.relations), r - n + len(pairs), "relations")
        products = Columns()
        for j, relation in enumerate(self.relations):
            for g in relation:
                products.multiply(1 << j, self.generators[g])
        if products.not_scalar() | products.high:
            raise ClaimError("the generators of a relation do not multiply to +I")


class Side:
    """The input or the output ports of a gadget, with their Paulis on the realization's qubits."""

    def __init__(self, ports: Any, codes: Mapping[str, Code], letter: str) -> None:
        self.qubits: list[int] = []
        self.sizes: list[int] = []
        self.generators: dict[str, Word] = {}
        self.logicals: list[Word] = []
        self.gauge: list[Word] = []
        self.relations: list[Sum] = []
        for p, port in enumerate(ports or ()):
            code, qubits = codes.get(port["code"]), port["qubits"]
            self.qubits += qubits
            if not code or len(qubits) != code.qubits or len({*self.qubits}) < len(self.qubits):
                raise InputError(
                    "a port needs a code, and a qubit of its own for each of its qubits"
                )
            self.sizes.append(len(code.generators))
            for g, pauli in enumerate(code.generators):
                self.generators[f"{letter}{p}.{g}"] = pauli.moved(qubits)
            self.logicals += [pauli.moved(qubits) for pauli in code.logicals]
            self.gauge += [pauli.moved(qubits) for pauli in code.gauge]
            self.relations += [{f"{letter}{p}.{g}" for g in sum_} for sum_ in code.relations]
