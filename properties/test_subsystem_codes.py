"""Gadgets with gauge qubits: verdicts judged by the channel level, and models judged by Stim."""

from collections import Counter

from hypothesis import assume, given
from hypothesis import strategies as st

import edem_ref
from edem_ref import Code, Port, strategies
from edem_ref.channels.interpretation import interpret
from edem_ref.circuits.instructions import Circuit, Instruction
from edem_ref.circuits.lowering import lower
from edem_ref.oracle.generators.frames import with_frames
from edem_ref.oracle.generators.programs import random_program
from edem_ref.oracle.generators.strategies import driven
from properties.agreement import agree_on_program, assert_fair_shares
from properties.budget import examples
from properties.channel_laws import realizes, sandwiched
from properties.gauging import with_gauge_qubits


def demoted(ports):
    """With the last logical qubit of the last port as a gauge qubit."""
    if not ports or not ports[-1].code.num_logical:
        return ports
    code = ports[-1].code
    code = Code(code.qubits, code.stabilizers, code.logicals[:-1], gauge_qubits=1)
    return (*ports[:-1], Port(code, ports[-1].qubits))


def logical_qubits(codes):
    return sum(code.num_logical for code in codes)


@examples(100)
@given(strategies.gadgets(max_qubits=2, max_ports=2), st.booleans())
def test_an_action_passes_exactly_if_it_holds_for_every_state_of_the_gauge(right, mixed):
    assume(right.inputs and right.inputs[-1].code.num_logical)
    outcomes = right.realization.num_outcomes
    assume(len(right.qubits) <= 6 and outcomes <= 7 and len(right.action.qubits) <= 5)
    # The action is right for a gauge qubit in the zero state or, if `mixed`, in a random one.
    gauge = logical_qubits(right.input_codes) - 1
    spare = 1 + max([gauge, logical_qubits(right.output_codes), *right.action.qubits])
    start = [Instruction("RX", (gauge,)), Instruction("CX", (gauge, spare))] if mixed else []
    action = Circuit((*start, *right.action.items))
    gadget = right.replace(
        inputs=demoted(right.inputs), outputs=demoted(right.outputs), action=action
    )

    kept = range(logical_qubits(gadget.output_codes))
    discard = lower(Circuit(), range(logical_qubits(right.output_codes)), kept)
    whole = sandwiched(gadget).then(interpret(discard))
    claimed = lower(action, [*range(gauge), spare + 1], kept)
    (verdict,) = (check for check in edem_ref.verify(gadget).checks if check.name == "action")
    assert (verdict.status == "pass") == realizes(gadget, whole, claimed)


def subsystem_program(choices):
    program = with_gauge_qubits(choices, random_program(choices, max_steps=2, max_repeat=3))
    return with_frames(choices, program) if choices.one_in(2) else program


def test_a_program_on_subsystem_codes_is_verified_and_has_stims_model():
    tally = Counter()

    @examples(25)
    @given(driven(subsystem_program))
    def holds(program):
        assert edem_ref.verify(program).ok
        agree_on_program(program, tally)

    holds()
    assert_fair_shares(tally, with_subsystem_code=1, with_frames=0.2, with_flipped_observable=0.1)
