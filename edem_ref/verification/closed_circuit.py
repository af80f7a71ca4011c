"""Determinism and completeness (def:detector) of the parities of a closed circuit."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice

from edem_ref import limits
from edem_ref.circuits.locality import Regions, nearest_checks
from edem_ref.circuits.pullback import PullBack, pull_back
from edem_ref.circuits.simulation import Simulation
from edem_ref.core.circuits import StabilizerCircuit
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import set_bits, total, vector_of
from edem_ref.errors import LimitError, counted
from edem_ref.verification.results import Fact
from edem_ref.verification.suggestions import suggested

Outcomes = frozenset[int]
_MOST_LISTED = 20_000


def randomising_collapse(circuit: StabilizerCircuit, pulled: PullBack) -> str | None:
    """The last measurement or reset that anticommutes with the one parity, if there is any."""
    collapses = pulled.randomised.nonzero()[0]
    return (
        f"{circuit.describe_collapse(int(collapses[-1]))} randomises it" if len(collapses) else None
    )


def stim_detector(outcomes: Collection[int], count: int) -> str:
    """The line that declares a parity after the last of `count` outcomes."""
    return " ".join(["DETECTOR", *(f"rec[-{count - outcome}]" for outcome in sorted(outcomes))])


def detectors_missing(count: int, listed: int) -> str:
    verb = "is" if listed == 1 else "are"
    some = f", of which {listed:,} {verb} listed" * (listed < count)
    return f"{counted(count, 'detector')} missing{some}"


class Declared:
    """The span of some deterministic parities. Sets keep it small however long the circuit is."""

    def __init__(self, detectors: Iterable[Outcomes]) -> None:
        self.detectors, self.observables = list(detectors), list[Outcomes]()
        self.by_last: dict[int, Outcomes] = {}
        self.num_redundant = sum(not self._is_new(parity) for parity in self.detectors)

    def __contains__(self, parity: Outcomes) -> bool:
        return not self._reduced(parity)

    def add_observable(self, parity: Outcomes) -> bool:
        """Whether the parity is new."""
        self.observables.append(parity)
        return self._is_new(parity)

    def redundancy(self, subject: str) -> Iterator[Fact]:
        if count := self.num_redundant:
            verb = "is a sum" if count == 1 else "are sums"
            text = f"{count:,} of {counted(len(self.detectors), 'detector')} {verb} of others"
            yield Fact(subject, "redundancy", text)

    def _reduced(self, parity: Outcomes) -> Outcomes:
        while parity and (last := max(parity)) in self.by_last:
            parity ^= self.by_last[last]
        return parity

    def _is_new(self, parity: Outcomes) -> bool:
        if rest := self._reduced(parity):
            self.by_last[max(rest)] = rest
        return bool(rest)


class ClosedCircuit:
    """The simulation of a closed circuit, with the questions that its declarations raise."""

    def __init__(self, circuit: StabilizerCircuit) -> None:
        self.circuit = circuit
        self.simulation = Simulation(circuit)
        self.probed = circuit.probed

    def form(self, outcomes: Outcomes) -> int:
        return total(self.simulation.forms, outcomes)

    def observable_values(self, observables: Sequence[Outcomes]) -> list[int | None]:
        """The constant value of each observable, with its Pauli targets, or None if random."""
        values = [form if form <= 1 else None for form in map(self.form, observables)]
        if probed := sorted(self.probed):
            columns = {k: [column] for column, k in enumerate(probed)}
            parities = [observables[k] for k in probed]
            pulled = pull_back(self.circuit, [Pauli()] * len(probed), parities, columns)
            for k, random, pauli in zip(probed, pulled.randomised.T, pulled.paulis, strict=True):
                values[k] = None if random.any() else int(pauli.negative)
        return values

    def cause(self, outcomes: Outcomes, observable: int | None = None) -> str:
        """Why a random parity is random."""
        probed = None if observable is None else {observable: [0]}
        pulled = pull_back(self.circuit, [Pauli()], [outcomes], probed)
        return f"is not deterministic: {randomising_collapse(self.circuit, pulled)}"

    def declared(self, detectors: Sequence[Outcomes], observables: Sequence[Outcomes]) -> Declared:
        """Those that are deterministic parities of outcomes alone."""
        declared = Declared(parity for parity in detectors if self.form(parity) <= 1)
        for k, parity in enumerate(observables):
            if k not in self.probed and self.form(parity) <= 1:
                declared.add_observable(parity)
        return declared

    def num_missing(self, declared: Declared) -> int:
        return len(self.simulation.redundant) - len(declared.by_last)

    def missing(self, declared: Declared) -> list[Outcomes]:
        """Local detectors that complete the declared parities, or as many as can be listed."""
        forms = self.simulation.forms
        # The search keeps a vector over the outcomes for each one that is not redundant.
        coins = len(forms) - len(self.simulation.redundant)
        among = range(min(len(forms), 4 * limits.DENSE_BYTES.value // (coins + 1)))
        every = (c for last, c in nearest_checks(forms, among) if last not in declared.by_last)
        checks = islice(every, _MOST_LISTED)
        try:
            regions = Regions(self.circuit)
        except LimitError:
            # They are right as they stand, though they may be less local.
            return [frozenset(set_bits(check)) for check in checks]
        fixed = [[*map(vector_of, own)] for own in (declared.detectors, declared.observables)]
        found = [regions.paired(check, forms, among) for check in checks]
        found = suggested(regions, fixed[0], fixed[1], found)
        return [frozenset(set_bits(check)) for check in sorted(found)]
