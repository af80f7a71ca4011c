"""The verifier's verdicts on gadgets, judged by the channel level and by z3."""

import pytest
from hypothesis import assume, given

import edem_ref
from edem_ref import strategies
from edem_ref.circuits.instructions import Circuit, Instruction
from edem_ref.core.parity import Parity
from edem_ref.verification.smt.proofs import prove_gadget
from properties.budget import examples
from properties.channel_laws import realizes, sandwiched
from properties.small_circuits import choices

claim = pytest.mark.claim


def perhaps_broken(gadget, c):
    """The gadget, or a copy with a stray gate, a wrong parity or one detector less."""
    contract, items = gadget.contract, gadget.realization.items
    match c.pick(["none", "gate", "gate", "outcome", "detector"]):
        case "gate" if gadget.qubits:
            stray = Instruction(c.pick(["X", "Y", "Z", "H", "S", "R"]), (c.pick(gadget.qubits),))
            place = c.pick([0, len(items)])
            return gadget.replace(realization=Circuit((*items[:place], stray, *items[place:])))
        case "outcome" if gadget.outcomes:
            term = Parity.of(c.some(range(gadget.realization.num_outcomes), 1), (), c.between(0, 1))
            return gadget.replace(outcomes=[gadget.outcomes[0] + term, *gadget.outcomes[1:]])
        case "detector" if contract.detectors:
            return gadget.replace(detectors=contract.detectors[1:])
    return gadget


def statuses(gadget):
    return {check.name: check.status for check in edem_ref.verify(gadget).checks}


@claim(
    "def:gadget",
    kind="sampled",
    scope="verify accepts the action and the syndromes exactly if the channel level does; right "
    "and broken gadgets of up to 6 qubits",
)
@examples(100)
@given(strategies.gadgets(max_qubits=2, max_ports=2), choices)
def test_the_verdict_on_a_gadget_is_that_of_its_channel(right, c):
    gadget = perhaps_broken(right, c)
    outcomes = gadget.realization.num_outcomes
    assume(len(gadget.qubits) <= 6 and outcomes <= 7 and len(gadget.action.qubits) <= 6)
    whole = sandwiched(gadget)
    acts = realizes(gadget, whole, gadget.logical_circuit())
    known = range(len(whole.chosen) + outcomes)
    in_code = all(whole.is_redundant(bit, known) for bit in range(known.stop, whole.num_outcomes))
    found = statuses(gadget)
    assert (found["action"] == "pass", found["syndromes"] == "pass") == (acts, in_code)


@claim(
    "par:profile-correctness",
    kind="sampled",
    scope="z3 and the simulation give the same verdicts on right and broken gadgets",
)
@examples(80)
@given(strategies.gadgets(), choices)
def test_the_solver_agrees_with_the_simulation(right, c):
    gadget = perhaps_broken(right, c)
    proofs, found = {p.check: p.status for p in prove_gadget(gadget)}, statuses(gadget)
    correct = all(found.get(name) != "fail" for name in ("detectors", "success", "relations"))
    assert proofs["contract"] == ("proved" if correct else "refuted")
    assert proofs["fault-effects"] == "proved"
    if correct:
        assert proofs["rank"] == {"pass": "proved", "fail": "refuted"}[found["rank"]]
        assert proofs["edem"] == "proved"
