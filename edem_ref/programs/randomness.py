"""Which logical outcomes of a program are random if its frames are ignored."""

from collections.abc import Sequence
from functools import cache, partial

from edem_ref.algebra import gf2
from edem_ref.algebra.pauli import Pauli
from edem_ref.algebra.span import set_bits, vector_of
from edem_ref.circuits.pullback import pull_back
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.parity import Parity
from edem_ref.programs.network import Network
from edem_ref.programs.periods import back_through
from edem_ref.programs.unrolling import Taps, runs

# For each block, and on it for each observable: the Pauli whose value the observable still needs.
_Needs = tuple[tuple[Pauli, ...], ...]


def random_without_frames(program: Network, chosen: Sequence[int]) -> set[int]:
    """Those of the chosen ones that a reset or a measurement randomises, or that read an input."""
    walk, taps = _Walk(len(chosen)), {outcome: 1 << j for j, outcome in enumerate(chosen)}
    entering = walk.program(program, ((Pauli(),) * len(chosen),) * len(program.outputs), taps)
    for code, needs in zip(program.input_codes, entering, strict=True):
        preserving = [*code.stabilizers, *(pauli for pair in code.logicals for pauli in pair)]
        walk.random |= vector_of(
            j for j, p in enumerate(needs) if not all(map(p.commutes, preserving))
        )
    return {chosen[j] for j in set_bits(walk.random)}


class _Walk:
    def __init__(self, count: int) -> None:
        self.count, self.random = count, 0
        self._gadget = cache(self._through_gadget)

    def program(self, program: Network, after: _Needs, taps: Taps) -> _Needs:
        live = dict(zip(program.outputs, after, strict=True))
        for run in reversed(runs(program, taps)):
            back_through(run, live, partial(self._step, run.call.gadget, run.taps))
        return tuple(live[block] for block in program.inputs)

    def _step(self, callee: Gadget | Network, taps: Taps, after: _Needs) -> tuple[_Needs, None]:
        if isinstance(callee, Network):
            return self.program(callee, after, taps), None
        return self._gadget(callee, after, tuple(sorted(taps.items()))), None

    def _through_gadget(
        self, gadget: Gadget, after: _Needs, taps: tuple[tuple[int, int], ...]
    ) -> _Needs:
        paulis, parities, first = [Pauli()] * self.count, [Parity()] * self.count, 0
        for code, needs in zip(gadget.output_codes, after, strict=True):
            moved = (Pauli(p.x << first, p.z << first) for p in needs)
            paulis = [a * b for a, b in zip(paulis, moved, strict=True)]
            first += code.qubits
        probed = {outcome: list(set_bits(mask)) for outcome, mask in taps}
        for outcome, observables in probed.items():
            for j in observables:
                parities[j] += gadget.outcomes[outcome]
        circuit = gadget.physical_circuit(noisy=False)
        pulled = pull_back(circuit, paulis, [parity.outcomes for parity in parities], probed)
        self.random |= vector_of(gf2.support(pulled.randomised.max(axis=0, initial=0)))

        # What is known to be random is dropped, so that loops come round early.
        kept = [Pauli() if self.random >> j & 1 else p for j, p in enumerate(pulled.paulis)]
        before, first = [], 0
        for code in gadget.input_codes:
            own = (1 << code.qubits) - 1
            before.append(tuple(Pauli(p.x >> first & own, p.z >> first & own) for p in kept))
            first += code.qubits
        return tuple(before)
