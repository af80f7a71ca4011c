"""Stim as the judge of a gadget's claims, from samples of its own simulation.

A random parity looks constant over the extra shots with probability 2^-64.
"""

import numpy as np
import stim

from edem_ref import Gadget
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.core import gf2
from edem_ref.programs.rewriting import rewritten

_EXTRA_SHOTS = 64


def noiseless(circuit):
    return stim.Circuit(circuit_text(circuit)).without_noise()


def _string(pauli, qubits):
    text = "*".join(f"{letter}{qubits[q]}" for q, letter in pauli.factors)
    return stim.PauliString(text or 0) * (-1 if pauli.negative else 1)


def _measuring(strings):
    circuit = stim.Circuit()
    for string in strings:
        if string.weight:
            circuit.append("MPP", stim.target_combined_paulis(string))
        else:
            circuit.append("MPAD", [int(string.sign == -1)])
    return circuit


def samples(circuit):
    shots = circuit.num_measurements + _EXTRA_SHOTS
    return circuit.compile_sampler(seed=1).sample(shots).astype(np.uint8)


def constant_sums(shots):
    return gf2.kernel(shots ^ shots[0])


def _generators(ports):
    return [_string(g, port.qubits) for port in ports for g in port.code.stabilizers]


def _logicals(ports):
    return [_string(p, port.qubits) for port in ports for pair in port.code.logicals for p in pair]


def _bare(qubits):
    return [stim.PauliString(f"{letter}{qubit}") for qubit in qubits for letter in "XZ"]


class _ChoiState:
    """A circuit on halves of Bell pairs, with its logical outcomes written on further qubits."""

    def __init__(self, body, stabilizers, enter, leave, outcomes):
        first = max([body.num_qubits, *map(len, stabilizers + enter + leave)])
        references = range(first, first + len(enter) // 2)
        size = references.stop + len(outcomes) + 1
        padding = stim.PauliString(size)
        fixed = stabilizers + [p * r for p, r in zip(enter, _bare(references), strict=True)]
        used = {qubit for string in fixed for qubit in string.pauli_indices()}
        fixed += [stim.PauliString(f"Z{qubit}") for qubit in range(size) if qubit not in used]
        start = stim.Tableau.from_stabilizers([s * padding for s in fixed], allow_redundant=True)
        self.circuit = start.to_circuit("graph_state") + body
        registers = range(references.stop, size - 1)
        for qubit, (terms, constant) in zip(registers, outcomes, strict=True):
            self.circuit.append("X" if constant else "I", [qubit])
            for m in terms:
                self.circuit.append("CX", [stim.target_rec(m - body.num_measurements), qubit])
        self.visible = _bare(references) + leave + _bare(registers)[1::2]

    def _product(self, chosen):
        """The Hermitian product of visible operators, with the same phase in any representation."""
        product = stim.PauliString(0)
        for i in gf2.support(chosen):
            factor = self.visible[i]
            product *= factor if product.commutes(factor) else 1j * factor
        return product

    def values(self, sums):
        measured = samples(self.circuit + _measuring(map(self._product, sums)))
        return measured[:, self.circuit.num_measurements :]

    def group(self):
        """The sums of visible operators that have one value in all runs."""
        simulator = stim.TableauSimulator(seed=1)
        simulator.do(self.circuit)
        stabilizers = simulator.canonical_stabilizers()
        against = [[not s.commutes(p) for p in self.visible] for s in stabilizers]
        definite = gf2.kernel(gf2.bits(against).reshape(len(stabilizers), len(self.visible)))
        return gf2.product(constant_sums(self.values(definite)), definite)


def with_byproduct_undone(gadget):
    """The noiseless realization, and then feedback that undoes the byproduct."""
    circuit, measured = noiseless(gadget.realization), gadget.realization.num_outcomes
    logicals = _logicals(gadget.outputs)
    for pauli, parity in gadget.byproduct:
        parts = [logicals[2 * q + i] for q, p in pauli.factors for i in (0, 1) if p != "ZX"[i]]
        for letter, qubit in (("_XYZ"[s[q]], q) for s in parts for q in s.pauli_indices()):
            circuit.append(letter if parity.constant else "I", [qubit])
            for m in parity.outcomes:
                circuit.append(f"C{letter}", [stim.target_rec(m - measured), qubit])
    return circuit


def action_holds(gadget):
    enter, leave = _logicals(gadget.inputs), _logicals(gadget.outputs)
    # The action takes the gauge qubits in too, where it does not touch them, and discards them.
    gauge = [
        _string(p, i.qubits) for i in gadget.inputs for pair in i.code.gauge_pairs for p in pair
    ]
    aside = max(noiseless(gadget.action).num_qubits, len(enter), len(leave))
    realized = _ChoiState(
        with_byproduct_undone(gadget),
        _generators(gadget.inputs),
        enter + gauge,
        leave,
        [(parity.outcomes, parity.constant) for parity in gadget.outcomes],
    )
    claimed = _ChoiState(
        noiseless(gadget.action),
        [],
        _bare([*range(len(enter) // 2), *range(aside, aside + len(gauge) // 2)]),
        _bare(range(len(leave) // 2)),
        [([k], 0) for k in range(gadget.num_outcomes)],
    )
    group = claimed.group()
    if len(group) != len(realized.group()):
        return False
    return bool((realized.values(group) == claimed.values(group)[0]).all())


def with_only_logical_errors(program):
    """Each logical X and Z is a fault on each wire. Nothing is claimed, so no frame is followed."""

    def changed(call, callee):
        if isinstance(callee, Gadget):
            circuit = noiseless(callee.realization)
            for pauli in _logicals(callee.outputs):
                targets = [stim.target_pauli(q, pauli[q]) for q in pauli.pauli_indices()]
                circuit.append("E", targets, 0.1)
            callee = callee.replace(realization=circuit, action=None, byproduct=None)
        return call.replace(gadget=callee)

    return rewritten(program, changed).replace(observables=[])


class SandwichSamples:
    """Shots of (input syndromes, outcomes, output syndromes) on a maximally mixed input."""

    def __init__(self, gadget):
        self.gadget = gadget
        before, after = _generators(gadget.inputs), _generators(gadget.outputs)
        circuit = stim.Circuit()
        circuit.append("DEPOLARIZE1", gadget.input_qubits, 0.75)
        circuit += _measuring(before) + noiseless(gadget.realization) + _measuring(after)
        self.shots = samples(circuit)
        self.width = circuit.num_measurements
        self.first, self.last = len(before), self.width - len(after)
        self.starts = np.cumsum([0, *(len(code.stabilizers) for code in gadget.input_codes)])

    def rows(self, parities):
        supports = [
            [*(self.first + m for m in p.outcomes), *(self.starts[i] + g for i, g in p.syndromes)]
            for p in parities
        ]
        return gf2.from_supports(supports, self.width)

    def relation_rows(self):
        rows = self.rows([p for port in self.gadget.contract.syndromes for p in port])
        rows[:, self.last :] = gf2.identity(len(rows))
        return rows

    def vanish(self, parities, rows=None):
        values = gf2.product(self.shots, (self.rows(parities) if rows is None else rows).T)
        return bool((values == gf2.bits([p.constant for p in parities])).all())

    def syndromes_determined(self):
        flips = self.shots ^ self.shots[0]
        return gf2.rank(flips) == gf2.rank(flips[:, : self.last])

    def can_occur(self, bits):
        """Whether some run starts with these input syndromes and outcomes."""
        flips = (self.shots ^ self.shots[0])[:, : self.last]
        return gf2.in_row_space(gf2.bits(bits) ^ self.shots[0, : self.last], flips)

    def num_missing(self, with_relations=True):
        """How far the contract, which must be true, is from the rank condition."""
        gadget = self.gadget
        logical = np.vstack([gf2.identity(self.width)[: self.first], self.rows(gadget.outcomes)])
        decided = gf2.product(constant_sums(gf2.product(self.shots, logical.T)), logical)
        known = [self.rows(gadget.contract.checks), decided, self.relation_rows()]
        if with_relations:
            labels = gf2.direct_sum(code.generator_labels for code in gadget.output_codes)
            known.append(np.pad(gf2.kernel(labels.T), ((0, 0), (self.last, 0))))
        return len(constant_sums(self.shots)) - gf2.rank(np.vstack(known))


def false_claims(gadget):
    """The names of the checks that must fail. The rank is judged if the contract is true."""
    shots = SandwichSamples(gadget)
    holds = {"syndromes": shots.syndromes_determined()}
    if gadget.action is not None:
        holds["action"] = action_holds(gadget)
    if holds["syndromes"] or gadget.declared_contract:
        contract = gadget.contract
        relations = [parity for port in contract.syndromes for parity in port]
        parities = {
            "detectors": shots.vanish(contract.detectors),
            "success": shots.vanish(contract.success),
            "relations": shots.vanish(relations, shots.relation_rows()),
        }
        holds |= parities
        if all(parities.values()) and gadget.action is not None:
            holds["rank"] = shots.num_missing() == 0
    return {name for name, true in holds.items() if not true}


def failed_checks(result):
    """Our side of `false_claims`: beside a false parity, a lack of rank says nothing new."""
    names = {check.name for check in result.checks if check.status == "fail"}
    return names - {"rank"} if names & {"detectors", "success", "relations"} else names
