"""The gadgets of a CSS code, with their actions and contracts (sec:examples-implementation)."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial

from edem_ref import limits
from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.families.layout import DUAL, Layout, Position
from edem_ref.families.presets import NoiseModel
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget

RESET = {"X": "RX", "Y": "RY", "Z": "R"}
MEASURE = {"X": "MX", "Y": "MY", "Z": "M"}


class InstructionSet:
    """Each gadget by its name, built when it is first asked for.

    The data qubits come first, and the ancilla of check `g` is the `g`-th qubit after them.
    Outcome `g` of a round of checks belongs to check `g`.

    >>> from edem_ref.families.planar import repetition
    >>> from edem_ref.families.presets import noise_model
    >>> InstructionSet(repetition(3), noise_model("xz", 0.01))["extract"].contract.detectors
    (Parity('m0 + v0.0'), Parity('m1 + v0.1'))
    """

    def __init__(self, layout: Layout, noise: NoiseModel) -> None:
        self.layout, self.noise = layout, noise
        self.code = layout.code()
        self.pitch = 2 + max(check.position[0] for check in layout.checks)
        self._data = range(layout.qubits)
        self._block = Port(self.code, self._data)
        self._logical = range(len(layout.logicals))
        self._built: dict[str, Gadget] = {}
        self._builders: dict[str, Callable[[], Gadget]] = {
            "prepare_x": partial(self._prepare, "X"),
            "prepare_z": partial(self._prepare, "Z"),
            "measure_x": partial(self._measure, "X"),
            "measure_z": partial(self._measure, "Z"),
            "extract": self._extract,
            "cnot": self._cnot,
        }
        if layout.duality is not None:
            self._builders["hadamard"] = self._hadamard
        self.names = tuple(self._builders)

    def __getitem__(self, name: str) -> Gadget:
        if name not in self._built:
            self._built[name] = self._builders[name]()
        return self._built[name]

    @cached_property
    def _ancillas(self) -> dict[str, list[int]]:
        return {b: [self.layout.qubits + g for g in self.layout.numbers(b)] for b in "XZ"}

    @cached_property
    def _after_reset(self) -> list[Instruction]:
        """The layers of a round of checks that follow the reset of the ancillas."""
        checks, first = self.layout.checks, self.layout.qubits
        everything = range(first + len(checks))
        items = []
        for step in range(len(checks[0].schedule)):
            pairs: list[int] = []
            for ancilla, check in enumerate(checks, start=first):
                if (qubit := check.schedule[step]) is not None:
                    pairs += (ancilla, qubit) if check.basis == "X" else (qubit, ancilla)
            items += self.noise.layer({"CX": pairs}, everything)
        readout = {MEASURE[basis]: qubits for basis, qubits in self._ancillas.items()}
        return items + self.noise.layer(readout, everything)

    def _round(self, fresh: str | None = None) -> list[Instruction]:
        """A round of checks. The data are reset along with the ancillas if `fresh` is a basis."""
        resets = {
            RESET[basis]: [*self._data, *qubits] if basis == fresh else qubits
            for basis, qubits in self._ancillas.items()
        }
        return self.noise.layer(resets, self._data) + self._after_reset

    def _extract(self) -> Gadget:
        positions = (check.position for check in self.layout.checks)
        return extraction(self.code, Circuit(self._round()), _at(positions))

    def _prepare(self, basis: str) -> Gadget:
        """Reset the data, measure the checks, and undo the random signs by noiseless feedback."""
        layout = self.layout
        known, random = layout.numbers(basis), layout.numbers(DUAL[basis])
        syndromes = [Parity()] * len(layout.checks)
        detectors, positions = [], []
        if random:
            corrections = {g: layout.correction(g) for g in random}
            items = [*self._round(fresh=basis), self._feedback(basis, corrections)]
            for g in known:
                syndromes[g] = Parity.of([g])
                detectors.append(syndromes[g])
                positions.append(layout.checks[g].position)
            if relations := [r for r in layout.relations if r.basis != basis]:
                detectors += [Parity.of(relation.checks) for relation in relations]
                positions += [relation.position for relation in relations]
                for g, parity in self._residual_syndromes(corrections).items():
                    syndromes[g] = parity
        else:
            items = self.noise.layer({RESET[basis]: self._data}, ())
        return Gadget(
            f"prepare_{basis.lower()}",
            Circuit(tuple(items)),
            outputs=[self._block],
            action=action_of(**{RESET[basis]: self._logical}),
            detectors=detectors,
            syndromes=[syndromes],
            coordinates=_at(positions),
        )

    def _feedback(self, basis: str, corrections: dict[int, Sequence[int]]) -> Instruction:
        limits.TARGETS.check(2 * sum(map(len, corrections.values())), "the preparation has")
        targets: list[int | Target] = []
        for g, qubits in corrections.items():
            outcome = Target("rec", len(self.layout.checks) - g)
            for qubit in qubits:
                targets += outcome, qubit
        return Instruction(f"C{basis}", tuple(targets))

    def _residual_syndromes(self, corrections: dict[int, Sequence[int]]) -> dict[int, Parity]:
        """Each check's outcome, plus the outcomes whose corrections flip that check.

        These are sums of relations, so 0 would be a correct syndrome too. But a wrong outcome
        would then flip every check at which its correction ends, and matching could not decode it.
        """
        checks_at = defaultdict(list)
        for g in corrections:
            for qubit in self.layout.checks[g].support:
                checks_at[qubit].append(g)
        outcomes = {g: {g} for g in corrections}
        for g, qubits in corrections.items():
            for qubit in qubits:
                for flipped in checks_at[qubit]:
                    outcomes[flipped] ^= {g}
        return {g: Parity.of(terms) for g, terms in outcomes.items()}

    def _measure(self, basis: str) -> Gadget:
        checks = {g: self.layout.checks[g] for g in self.layout.numbers(basis)}
        return Gadget(
            f"measure_{basis.lower()}",
            Circuit(tuple(self.noise.layer({MEASURE[basis]: self._data}, ()))),
            inputs=[self._block],
            action=action_of(**{MEASURE[basis]: self._logical}),
            outcomes=[Parity.of(pair["XZ".index(basis)]) for pair in self.layout.logicals],
            detectors=[Parity.of(check.support, ((0, g),)) for g, check in checks.items()],
            coordinates=_at(check.position for check in checks.values()),
        )

    def _cnot(self) -> Gadget:
        gates = self.noise.layer({"CX": across(self.layout.qubits)}, ())
        return transversal_cnot(self.code, Circuit(gates))

    def _hadamard(self) -> Gadget:
        duality = self.layout.duality
        assert duality is not None
        return Gadget(
            "hadamard",
            Circuit(tuple(self.noise.layer({"H": self._data}, ()))),
            inputs=[self._block],
            outputs=[Port(self.code, duality.qubits)],
            action=action_of(H=self._logical, SWAP=duality.swaps),
            detectors=[],
            syndromes=[[Parity.of((), ((0, g),)) for g in duality.checks]],
        )


def extraction(
    code: Code, realization: Circuit, coordinates: Sequence[Sequence[int]] | None = None
) -> Gadget:
    """For a realization whose outcome `g` is that of generator `g` without its sign."""
    block = Port(code, range(code.qubits))
    signs = [Parity.of([g], (), s.negative) for g, s in enumerate(code.stabilizers)]
    return Gadget(
        "extract",
        realization,
        inputs=[block],
        outputs=[block],
        action=action_of(I=range(len(code.logicals))),
        detectors=[Parity.of([g], [(0, g)], sign.constant) for g, sign in enumerate(signs)],
        syndromes=[signs],
        coordinates=coordinates,
    )


def transversal_cnot(code: Code, realization: Circuit) -> Gadget:
    """For a CSS code, and a realization that applies CX `across` two of its blocks."""
    n, k = code.qubits, len(code.logicals)
    blocks = [Port(code, range(n)), Port(code, range(n, 2 * n))]
    # The control's X operators and the target's Z operators take on those of the other block,
    # and with them their signs.
    syndromes: list[list[Parity]] = [[], []]
    for g, generator in enumerate(code.stabilizers):
        both = Parity.of((), [(0, g), (1, g)], generator.negative)
        syndromes[0].append(both if generator.x else Parity.of((), [(0, g)]))
        syndromes[1].append(both if generator.z else Parity.of((), [(1, g)]))
    flips = [Pauli.on("Z", j) for j, (x, _) in enumerate(code.logicals) if x.negative]
    flips += [Pauli.on("X", k + j) for j, (_, z) in enumerate(code.logicals) if z.negative]
    return Gadget(
        "cnot",
        realization,
        inputs=blocks,
        outputs=blocks,
        action=action_of(CX=across(k)),
        detectors=[],
        syndromes=syndromes,
        byproduct=dict.fromkeys(flips, "1"),
    )


def action_of(**gates: Sequence[int]) -> Circuit:
    return Circuit(tuple(Instruction(name, tuple(on)) for name, on in gates.items() if on))


def across(size: int) -> list[int]:
    """Each qubit of one block paired with the same qubit of the next."""
    return [end for qubit in range(size) for end in (qubit, size + qubit)]


def _at(positions: Iterable[Position]) -> list[tuple[int, int, int]]:
    return [(x, y, 0) for x, y in positions]
