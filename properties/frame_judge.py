"""What a program means: its actions, run one after another on bare qubits in Stim's simulator.

This reads the program as it was written, and shares no code with the tracking of frames.
"""

from itertools import count, islice

import numpy as np
import stim

from edem_ref import Program
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.core import gf2


def run_actions(program, seed):
    """The logical outcomes of all calls of a closed program in one run, in order."""
    simulator, fresh, record = stim.TableauSimulator(seed=seed), count(), []

    def gadget(own, blocks):
        qubits = [qubit for block in blocks for qubit in block]
        leaving = [code.num_logical for code in own.output_codes]
        needed = max(max(own.action.qubits, default=-1) + 1, sum(leaving))
        qubits += islice(fresh, max(needed - len(qubits), 0))
        simulator.do(stim.Circuit(circuit_text(own.action.moved(dict(enumerate(qubits))))))
        outcomes = [*map(int, simulator.current_measurement_record()[len(record) :])]
        record.extend(outcomes)
        rest = iter(qubits)
        return [list(islice(rest, size)) for size in leaving], outcomes

    def walk(inner, blocks):
        live, named, every = dict(zip(inner.inputs, blocks, strict=True)), {}, []

        def value(parity):
            total = parity.constant
            for name, outcome, which in parity.terms:
                runs = named[name] if which == "*" else [named[name][which or 0]]
                total += sum(outcomes[outcome] for outcomes in runs)
            return total % 2

        for call in inner.calls:
            if call.condition and value(call.condition.when):
                for qubit, letter in call.condition.on(call.gadget.input_codes[0]).factors:
                    getattr(simulator, letter.lower())(live[call.inputs[0]][qubit])
            named[call.name] = []
            for _ in range(call.repeat):
                run = walk if isinstance(call.gadget, Program) else gadget
                leaving, outcomes = run(call.gadget, [live.pop(block) for block in call.inputs])
                live.update(zip(call.outputs, leaving, strict=True))
                named[call.name].append(outcomes)
                every += outcomes
        own = every if inner.observables is None else [*map(value, inner.observables)]
        return [live[block] for block in inner.outputs], own

    walk(program, [])
    return record


def same_distribution(first, second):
    """Outcomes of stabilizer circuits are uniform on an affine space, which enough samples span."""
    first, second = (
        np.hstack([gf2.bits(s), np.ones((len(s), 1), np.uint8)]) for s in (first, second)
    )
    return gf2.in_row_space(first, second) and gf2.in_row_space(second, first)
