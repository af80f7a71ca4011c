"""An instruction set for any stabilizer code."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from edem_ref import limits
from edem_ref.arguments import require_kind
from edem_ref.circuits.instructions import Circuit, Instruction
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.errors import ClaimError, LimitError
from edem_ref.families.added_noise import noisy_circuit
from edem_ref.families.catalog import Family
from edem_ref.families.instruction_set import (
    MEASURE,
    RESET,
    across,
    action_of,
    extraction,
    transversal_cnot,
)
from edem_ref.families.layout import DUAL
from edem_ref.families.presets import NoiseModel, noise_model
from edem_ref.families.scheduling import fits, schedule
from edem_ref.gadgets.code import Code, require_code_fits
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.library import Library
from edem_ref.verification.verifier import verify

Layer = Mapping[str, Sequence[int]]
_DEFAULT_ROUNDS = 3


def instruction_set(code: Code, *, noise: str | None = None, p: float | None = None) -> Library:
    """Gadgets that prepare, check and measure a code, with their experiments, like a family's.

    A CSS code also gets a transversal CNOT. Every gadget has passed `verify`. That makes them
    right, and says nothing about how many faults they stand.

    >>> library = instruction_set(Code(5, ["XZZX_", "_XZZX", "X_XZZ", "ZX_XZ"]), p=0.01)
    >>> list(library.gadgets)
    ['prepare_x', 'prepare_z', 'measure_x', 'measure_z', 'extract']
    >>> library.program("memory", rounds=10, basis="X").num_calls
    12
    """
    require_kind(code, Code, "code")
    model = noise_model(noise, p)
    require_code_fits(code.qubits, code.name)
    weight = sum((generator.x | generator.z).bit_count() for generator in code.stabilizers)
    limits.SIMULATED.check(4 * weight, f"a round of checks of code {code.name!r} has")
    code.require_valid()
    gadgets = _Gadgets(code, model)
    again = partial(instruction_set, code, noise=noise, p=p)
    library = Family(code.name, gadgets, _DEFAULT_ROUNDS, again)
    for check in verify(Library(gadgets=library.gadgets)).checks:
        if check.status in ("fail", "undecided"):
            error = ClaimError if check.status == "fail" else LimitError
            raise error(f"{check.subject} of code {code.name!r} is not verified: {check.message}")
    return library


class _Gadgets:
    """The data qubits come first, and the ancilla of check `g` is the `g`-th qubit after them."""

    pitch = 0

    def __init__(self, code: Code, noise: NoiseModel) -> None:
        self.code, self._noise = code, noise
        self._block, self._logical = Port(code, range(code.qubits)), range(code.num_logical)
        built = [*map(self._prepare, "XZ"), *map(self._measure, "XZ")]
        built.append(extraction(code, self._circuit(self._round(code.stabilizers))))
        pure_logicals = not any(x.z or z.x for x, z in code.logicals)
        if pure_logicals and not any(g.x and g.z for g in code.stabilizers):
            built.append(transversal_cnot(code, self._circuit([{"CX": across(code.qubits)}])))
        self._built = {gadget.name: gadget for gadget in built}
        self.names = tuple(self._built)

    def __getitem__(self, name: str) -> Gadget:
        return self._built[name]

    def _circuit(self, layers: Iterable[Layer]) -> Circuit:
        items: list[Instruction] = []
        for layer in layers:
            if gates := [Instruction(name, tuple(on)) for name, on in layer.items() if on]:
                items += [*gates, Instruction("TICK")]
        return noisy_circuit(Circuit(tuple(items)), self._noise, self._block.qubits)

    def _round(self, checks: Sequence[Pauli], alongside: Layer | None = None) -> list[Layer]:
        """Outcome `g` is that of check `g` without its sign. The first layer does `alongside`."""
        n, alongside = self.code.qubits, alongside or {}
        ancillas = range(n, n + len(checks))
        layers: list[Layer] = [{**alongside, "RX": [*alongside.get("RX", ()), *ancillas]}]
        for couplings in schedule(checks):
            layers.append(gates := defaultdict[str, list[int]](list))
            for check, qubit, letter in couplings:
                gates[f"C{letter}"] += n + check, qubit
        return [*layers, {"MX": ancillas}]

    def _prepare(self, basis: str) -> Gadget:
        """Reset the data and measure the generators. Their random signs stay in the syndromes."""
        logicals = self._logicals(basis)
        qubits, others = _one_qubit_bases(self.code, logicals, basis)
        checks = [*self.code.stabilizers, *(logicals[j] for j in others)]
        signs = [Parity(constant=int(logical.negative)) for logical in logicals]
        for outcome, j in enumerate(others, start=len(self.code.stabilizers)):
            signs[j] += Parity.of([outcome])
        return Gadget(
            f"prepare_{basis.lower()}",
            self._circuit(self._round(checks, {RESET[b]: on for b, on in qubits.items()})),
            outputs=[self._block],
            action=action_of(**{RESET[basis]: self._logical}),
            byproduct={Pauli.on(DUAL[basis], j): s for j, s in enumerate(signs) if s != Parity()},
        )

    def _measure(self, basis: str) -> Gadget:
        logicals = self._logicals(basis)
        qubits, others = _one_qubit_bases(self.code, logicals, basis)
        in_order = (qubit for on in qubits.values() for qubit in on)
        outcome_of = {qubit: m for m, qubit in enumerate(in_order, start=len(others))}
        readouts = [[outcome_of[qubit] for qubit in logical.support] for logical in logicals]
        for outcome, j in enumerate(others):
            readouts[j] = [outcome]
        layers = self._round([logicals[j] for j in others])
        return Gadget(
            f"measure_{basis.lower()}",
            self._circuit([*layers, {MEASURE[b]: on for b, on in qubits.items()}]),
            inputs=[self._block],
            action=action_of(**{MEASURE[basis]: self._logical}),
            outcomes=[
                Parity.of(m, (), l.negative) for m, l in zip(readouts, logicals, strict=True)
            ],
        )

    def _logicals(self, basis: str) -> list[Pauli]:
        return [pair["XZ".index(basis)] for pair in self.code.logicals]


def _one_qubit_bases(
    code: Code, logicals: Sequence[Pauli], default: str
) -> tuple[dict[str, list[int]], list[int]]:
    """The qubits to reset or measure in each basis, and the logicals which that leaves out.

    The bases are chosen to fit the logicals, and then the generators next to what fits already.
    """
    letters: dict[int, str] = {}
    others = []
    for number, logical in enumerate(logicals):
        if fits(logical, letters):
            letters.update(logical.factors)
        else:
            others.append(number)
    generators_at = defaultdict(list)
    for generator in code.stabilizers:
        for qubit in generator.support:
            generators_at[qubit].append(generator)
    reached = list(letters)
    for qubit in reached:  # The list grows.
        for generator in generators_at[qubit]:
            if fits(generator, letters):
                reached += [q for q in generator.support if q not in letters]
                letters.update(generator.factors)
    data = range(code.qubits)
    return {b: [q for q in data if letters.get(q, default) == b] for b in "XYZ"}, others
