"""A second implementation that knows only a vector's JSON, and propagates errors with Stim.

Stim's flip simulator multiplies in a random stabilizer at each reset and measurement, and this adds
random stabilizers of the input codes. So each column is a random one of the valid representatives.
"""

import numpy as np
import stim

from edem_ref.core import gf2


def _padded(text, qubits):
    return stim.PauliString(text) * stim.PauliString(qubits)


def _value(parity, flips, syndromes):
    total = 0
    for term in parity.split(" + "):
        if term[0] == "m":
            total ^= int(flips[int(term[1:])])
        elif term[0] == "v":
            port, generator = map(int, term[1:].split("."))
            total ^= int(syndromes[port][generator])
    return total


def _with_fault(gadget, fault):
    """The realization without its noise, and with this one fault for certain."""
    circuit = stim.Circuit()
    for number, line in enumerate(gadget["realization"].splitlines(), start=1):
        (instruction,) = stim.Circuit(line)
        if not fault or fault["line"] != number:
            circuit += stim.Circuit(line).without_noise()
        elif fault["pauli"]:
            circuit += stim.Circuit(f"E(1) {fault['pauli'].replace('*', ' ')}")
        else:
            for group in instruction.target_groups():
                product = instruction.name == "MPP"
                targets = stim.target_combined_paulis(group) if product else group
                flipped = circuit.num_measurements == fault["outcome"]
                circuit.append(instruction.name, targets, float(flipped))
    return circuit


class Reader:
    def __init__(self, vector):
        self.random = np.random.default_rng(0)
        self.library, self.faults = vector["library"], vector["faults"]
        self.network = vector.get("window") or vector.get("network") or self._one_call()
        self.numbers = vector.get("calls", range(len(self.network["calls"])))
        self.clean = {name: _with_fault(g, None) for name, g in self.library["gadgets"].items()}
        self.codes = {}
        for call in self.network["calls"]:
            for side in ("inputs", "outputs"):
                ports = self.library["gadgets"][call["gadget"]].get(side, ())
                for wire, port in zip(call[side], ports, strict=True):
                    self.codes[wire] = self.library["codes"][port["code"]]

    def _one_call(self):
        ((name, gadget),) = self.library["gadgets"].items()
        inputs = list(range(len(gadget.get("inputs", ()))))
        outputs = [len(inputs) + port for port in range(len(gadget.get("outputs", ())))]
        outcomes = [[[0, number]] for number in range(len(gadget.get("outcomes", ())))]
        wires = {"inputs": inputs, "outputs": outputs}
        return {"calls": [{"gadget": name, **wires}], "outcomes": outcomes, **wires}

    def _generators(self, wire):
        code = self.codes[wire]
        return [_padded(text, code["qubits"]) for text in code.get("stabilizers", ())]

    def column(self, fault=(None, None), errors=(), syndromes=()):
        """D, O, V and the raw B, for a (call, fault) and for bits that enter on some wires."""
        live, detectors, outcomes = {}, [], {}
        for wire in self.network["inputs"]:
            generators = self._generators(wire)
            error = dict(errors).get(wire, np.zeros(2 * self.codes[wire]["qubits"], bool))
            for generator in generators:
                error = error ^ (np.hstack(generator.to_numpy()) & (self.random.random() < 0.5))
            live[wire] = error, dict(syndromes).get(wire, [0] * len(generators))
        for number, call in zip(self.numbers, self.network["calls"], strict=True):
            gadget = self.library["gadgets"][call["gadget"]]
            taken = [live.pop(wire) for wire in call["inputs"]]
            seed = int(self.random.integers(1 << 62))
            simulator = stim.FlipSimulator(batch_size=1, num_qubits=64, seed=seed)
            for port, (error, _) in zip(gadget.get("inputs", ()), taken, strict=True):
                for qubit, x, z in zip(port["qubits"], *np.split(error, 2), strict=True):
                    letter = "IXZY"[int(x) + 2 * int(z)]
                    simulator.set_pauli_flip(letter, qubit_index=qubit, instance_index=0)
            faulty = number == fault[0]
            simulator.do(_with_fault(gadget, fault[1]) if faulty else self.clean[call["gadget"]])
            seen = simulator.get_measurement_flips()[:, 0], [own for _, own in taken]
            detectors += [_value(p, *seen) for p in gadget["detectors"] + gadget.get("success", [])]
            outcomes[number] = [_value(p, *seen) for p in gadget.get("outcomes", ())]
            xs, zs = simulator.peek_pauli_flips(instance_index=0).to_numpy()
            for port, wire in enumerate(call["outputs"]):
                qubits, parities = gadget["outputs"][port]["qubits"], gadget["syndromes"][port]
                live[wire] = (
                    np.hstack([xs[qubits], zs[qubits]]),
                    [_value(p, *seen) for p in parities],
                )
        sums = [sum(outcomes[t][k] for t, k in row) % 2 for row in self.network["outcomes"]]
        leaving = [live[wire][part] for part in (1, 0) for wire in self.network["outputs"]]
        return gf2.bits(np.hstack([detectors, sums, *leaving]))

    def coordinates(self, side):
        """From the raw boundary errors of one side to the compressed ones."""
        blocks = []
        for wire in self.network[side]:
            code = self.codes[wire]
            logicals = [_padded(p[k], code["qubits"]) for k in (1, 0) for p in code["logicals"]]
            paulis = self._generators(wire) + logicals
            blocks.append(gf2.bits([np.hstack(p.to_numpy()[::-1]) for p in paulis]))
        return gf2.direct_sum(blocks)

    def _matrix(self, columns, compressed):
        height, leave = len(self.column()), self.coordinates("outputs")
        matrix = gf2.bits(columns).reshape(len(columns), height).T
        kept = gf2.identity(height - leave.shape[1])
        return gf2.product(gf2.direct_sum([kept, leave]), matrix) if compressed else matrix

    def nothing(self, compressed):
        """As rows, the effects of no fault at all. 80 samples span at most 40 dimensions."""
        return self._matrix([self.column() for _ in range(80)], compressed).T

    def blocks(self, form, compressed):
        calls = zip(self.numbers, self.network["calls"], strict=True)
        wires = self.network["inputs"]
        columns = {
            "F": [self.column((t, f)) for t, call in calls for f in self.faults[call["gadget"]]],
            "B": [
                self.column(errors={wire: unit})
                for wire in wires
                for unit in np.eye(2 * self.codes[wire]["qubits"], dtype=bool)
            ],
        }
        stacks = {letter: self._matrix(own, compressed) for letter, own in columns.items()}
        stacks["V"] = self._matrix(self._from_syndromes(), compressed)
        if compressed:
            stacks["B"] = self._through_a_random_section(stacks["B"])
        cuts = np.cumsum([form["rows"][row] for row in "DOV"])
        return {
            f"{row}_{letter}": block
            for letter, stack in stacks.items()
            for row, block in zip("DOVB", np.split(stack, cuts), strict=True)
            if f"{row}_{letter}" not in ("O_V", "B_V")
        }

    def _from_syndromes(self):
        """The difference of two runs with the same random choices."""
        columns = []
        for wire in self.network["inputs"]:
            for unit in gf2.identity(len(self._generators(wire))):
                state, without = self.random.bit_generator.state, self.column()
                self.random.bit_generator.state = state
                columns.append(without ^ self.column(syndromes={wire: unit}))
        return columns

    def _through_a_random_section(self, raw):
        """Coordinates that no error has are sent to random bits."""
        enter = self.coordinates("inputs")
        order, units = self.random.permutation(enter.shape[1]), gf2.identity(len(enter))
        chosen = order[gf2.independent_rows(enter.T[order])]
        others = gf2.extend_basis(enter.T[chosen], units)
        images = np.hstack([raw[:, chosen], self.random.integers(2, size=(len(raw), len(others)))])
        basis = np.hstack([enter[:, chosen], units[:, others]])
        return gf2.product(images, gf2.inverse(basis)) if len(basis) else gf2.bits(images)
