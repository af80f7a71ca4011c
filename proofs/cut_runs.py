"""All runs of the circuits around a cut, as equations."""

from edem_ref.verification.smt.claims import value_of
from edem_ref.verification.smt.queries import Query, added
from edem_ref.verification.smt.runs import Runs, Unknowns
from proofs.solving import named


class Encoding:
    """The runs of the circuits around one cut, over shared unknowns."""

    def __init__(self, found, second):
        self.found, self.second, self.unknowns = found, second, Unknowns()
        self.m1 = self.unknowns.new("m", found.first.num_outcomes)
        self.m2 = self.unknowns.new("n", second.num_outcomes)
        self.zeros = self.unknowns.new("z", found.num_fixed)
        self.s = self.unknowns.new("s", len(found.outcome_map))
        self.map = added(self.s, [value_of(parity, self.m1) for parity in found.outcome_map])
        (self.eigenvalue,) = self.unknowns.new("eigenvalue", 1)

    def runs(self, *parts, entangled=False, eigenstate=None):
        """The parts in a row, on any input or on one where a Pauli has the sign `eigenvalue`."""
        steps = {
            "first": (self.found.first, self.m1),
            "compressor": (self.found.circuit, self.zeros + self.s),
            "expander": (self.found.expander, self.s),
            "second": (self.second, self.m2),
        }
        runs = Runs(len(steps[parts[0]][0].inputs), entangled=entangled)
        if eigenstate is not None:
            runs.measure_each([eigenstate], 0, [self.eigenvalue])
        for part in parts:
            runs.run(*steps[part])
        return runs

    def query(self, hypotheses, conclusions):
        return Query(self.unknowns, hypotheses, named("conclusion", conclusions))
