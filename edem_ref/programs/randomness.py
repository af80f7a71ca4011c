"""Which observables of a plan are random if its frames are ignored."""

from collections.abc import Sequence
from functools import cache
from itertools import chain

from edem_ref.circuits.pullback import pull_back
from edem_ref.core import gf2
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.plan import Apply, Loop, Walk
from edem_ref.core.span import set_bits, vector_of
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.periods import iterate

# On a block, for each observable: the Pauli whose value the observable still needs.
_Needs = tuple[Pauli, ...]


def random_without_frames(lowered: Lowered, among: int) -> int:
    """Those in the mask that a reset or a measurement randomises, or that read an input."""
    if not among:
        return 0
    plan, chosen = lowered.plan, list(set_bits(among))
    walk = _Walk(lowered, chosen)
    entering = walk.through(plan.body, [(Pauli(),) * len(chosen)] * len(plan.output_codes))
    for code, needs in zip(plan.input_codes, entering, strict=True):
        preserving = [*code.stabilizers, *chain(*code.logicals, *code.gauge_pairs)]
        walk.random |= {j for j, p in enumerate(needs) if not all(map(p.commutes, preserving))}
    return vector_of(chosen[j] for j in walk.random)


class _Walk(Walk[Gadget, _Needs]):
    backwards = True

    def __init__(self, lowered: Lowered, chosen: Sequence[int]) -> None:
        self.random: set[int] = set()
        self._lowered, self._columns = lowered, {k: j for j, k in enumerate(chosen)}
        self._gadget = cache(self._through_gadget)

    def loop(self, node: Loop[Gadget], values: Sequence[_Needs]) -> Sequence[_Needs]:
        def step(after: tuple[_Needs, ...]) -> tuple[tuple[_Needs, ...], None]:
            return tuple(self.through(node.body, after)), None

        return iterate(step, tuple(values), node.count, self._lowered.loop_name(node))[0]

    def apply(self, node: Apply[Gadget], values: Sequence[_Needs]) -> Sequence[_Needs]:
        return self._gadget(node.operation, tuple(values), tuple(sorted(node.taps.items())))

    def _through_gadget(
        self, gadget: Gadget, after: Sequence[_Needs], taps: Sequence[tuple[int, int]]
    ) -> list[_Needs]:
        columns = self._columns
        paulis, parities, first = [Pauli()] * len(columns), [Parity()] * len(columns), 0
        for code, needs in zip(gadget.output_codes, after, strict=True):
            moved = (Pauli(p.x << first, p.z << first) for p in needs)
            paulis = [a * b for a, b in zip(paulis, moved, strict=True)]
            first += code.qubits
        probed = {o: [columns[k] for k in set_bits(mask) if k in columns] for o, mask in taps}
        for outcome, observables in probed.items():
            for j in observables:
                parities[j] += gadget.outcomes[outcome]
        circuit = gadget.physical_circuit(noisy=False)
        pulled = pull_back(circuit, paulis, [parity.outcomes for parity in parities], probed)
        self.random.update(gf2.support(pulled.randomised.max(axis=0, initial=0)))

        # What is known to be random is dropped, so that loops come round early.
        kept = [Pauli() if j in self.random else p for j, p in enumerate(pulled.paulis)]
        before, first = [], 0
        for code in gadget.input_codes:
            own = (1 << code.qubits) - 1
            before.append(tuple(Pauli(p.x >> first & own, p.z >> first & own) for p in kept))
            first += code.qubits
        return before
