"""`--input circuits`: the builder gets a Stim circuit, and returns its model."""

from collections.abc import Iterator

import stim

from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.engines import cut
from edem_ref.errors import InputError
from edem_ref.oracle.fixed_circuits import FIXED_CIRCUITS
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.circuits import random_circuit
from edem_ref.oracle.generators.vocabulary import FEATURES, Vocabulary, words_used
from edem_ref.oracle.inputs.kinds import Inputs, Question, model_question
from edem_ref.oracle.reference import Reference
from edem_ref.oracle.shrinking.circuits import EDITS


class Circuits(Inputs[Circuit]):
    noun, file_name, features = "circuit", "circuit.stim", FEATURES
    shrinks_to_plain = True
    edits = (lambda circuit: iter([Circuit()]), *EDITS)

    def fixed(self) -> Iterator[tuple[str, Circuit]]:
        return ((name, as_circuit(text)) for name, text in FIXED_CIRCUITS.items())

    def random(self, choices: Choices, vocabulary: Vocabulary, size: float) -> Circuit:
        return random_circuit(choices, vocabulary, max_steps=2 + int(12 * size))

    def require_enough(self, vocabulary: Vocabulary) -> None:
        if not vocabulary.measurements:
            raise InputError("the instructions must include a measurement, such as M")

    def words(self, case: Circuit) -> set[str]:
        return words_used(case)

    def text(self, case: Circuit) -> str:
        return circuit_text(self.circuit_as_given(case))

    def question(self, text: str) -> Question:
        # Read from text, the faults have the line numbers that the builder sees.
        circuit = as_circuit(text)
        reference = Reference(cut(circuit, at="none", engine="dense"), self.standard, circuit)
        return model_question(stim.Circuit(text), [reference])
