"""`--input gadgets`: the builder gets a library with one gadget, and returns its EDEM."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from edem_ref.core.edem import BLOCK_NAMES, Edem
from edem_ref.dense.edem import edem
from edem_ref.errors import EdemError
from edem_ref.files.library_reader import parse_library
from edem_ref.gadgets.gadget import Gadget
from edem_ref.matrix_reader import bit_matrix
from edem_ref.oracle.candidates import require_keys
from edem_ref.oracle.first_order import summing_programs
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.gadgets import any_gadget
from edem_ref.oracle.generators.vocabulary import FEATURES, GADGET_FEATURES, Vocabulary
from edem_ref.oracle.inputs.fixed_programs import fixed_programs
from edem_ref.oracle.inputs.kinds import Inputs, Question, Ruling
from edem_ref.oracle.inputs.libraries import as_json, brief_text, gadget_words
from edem_ref.oracle.inputs.mechanisms import (
    FAULT_BLOCKS,
    Complaint,
    as_mapping,
    mechanism_complaints,
    read_mechanisms,
    ruling,
)
from edem_ref.oracle.shrinking.contents import GADGET_EDITS
from edem_ref.oracle.shrinking.programs import without_ports
from edem_ref.oracle.shrinking.search import Edit
from edem_ref.oracle.vectors.contents import spelled_out
from edem_ref.oracle.vectors.freedom import edem_differences, edem_forms
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program, as_program

# How disjoint cases merge depends on the representative, so such noise is left out.
BLOCK_FEATURES = (
    *(feature for feature in FEATURES if feature not in ("disjoint-noise", "pauli-observables")),
    *GADGET_FEATURES,
)


def _only_gadget(program: Program) -> Gadget:
    (gadget,) = program.gadget_counts
    return gadget


def _on_its_own(edit: Edit[Program]) -> Edit[Gadget]:
    return lambda gadget: map(_only_gadget, edit(as_program(gadget)))


def _fewer_ports(gadget: Gadget) -> Iterator[Gadget]:
    inputs = [{port} for port in range(len(gadget.inputs))]
    outputs = [{port} for port in range(len(gadget.outputs))]
    for entering in (set(), *inputs):
        for leaving in (set(), *outputs) if entering else outputs:
            with suppress(EdemError):
                yield without_ports(gadget, entering, leaving)


class Gadgets(Inputs[Gadget]):
    noun, file_name, features = "gadget", "library.json", BLOCK_FEATURES
    edits = (_fewer_ports, *map(_on_its_own, GADGET_EDITS))

    def fixed(self) -> Iterator[tuple[str, Gadget]]:
        users: dict[Gadget, str] = {}
        for name, program in fixed_programs().items():
            for gadget in program.gadget_counts:
                users.setdefault(gadget, f"{name}/{gadget.name}")
        return ((name, gadget) for gadget, name in users.items())

    def random(self, choices: Choices, vocabulary: Vocabulary, size: float) -> Gadget:
        return any_gadget(choices, 2 + int(3 * size), 2, vocabulary)

    def words(self, case: Gadget) -> set[str]:
        return gadget_words(case)

    def text(self, case: Gadget) -> str:
        return as_json(spelled_out(self._as_given(case))[0])

    def shown(self, case: Gadget) -> str:
        return brief_text(Library(gadgets=[self._as_given(case)]))

    def _as_given(self, gadget: Gadget) -> Gadget:
        return gadget.replace(realization=self.circuit_as_given(gadget.realization))

    def question(self, text: str) -> Question:
        library = parse_library(text, "json")
        (gadget,) = library.gadgets.values()
        program = as_program(gadget)
        forms, priors = edem_forms(program), edem(gadget).priors.tolist()
        tolerance = self.standard.tolerance
        copies = summing_programs(program) if tolerance.mode == "first-order" else []
        weak = [edem(_only_gadget(copy)).priors for copy in copies]

        def expected(compressed: bool) -> Mapping[str, Any]:
            blocks: dict[str, Any] = forms["compressed" if compressed else "raw"]["blocks"]
            return blocks | {"priors": priors, "compressed": compressed}

        def judge(answer: Any) -> Ruling:
            given = as_mapping(edem_data(answer) if isinstance(answer, Edem) else answer)
            require_keys(given, BLOCK_NAMES, ("priors", "compressed"))
            compressed = bool(given.get("compressed", True))
            right, form = expected(compressed), forms["compressed" if compressed else "raw"]
            blocks, complaints = {name: given[name] for name in BLOCK_NAMES}, []
            if "priors" in given:
                free = bit_matrix(form["free"], sum(form["rows"].values()), "free")
                sides = read_mechanisms(right), read_mechanisms(given)
                sums = [sides[0]._replace(priors=priors) for priors in weak]
                complaints = list(mechanism_complaints(*sides, sums, free, tolerance))
                blocks |= {name: right[name] for name in FAULT_BLOCKS}
            lines = edem_differences({"edem": forms}, blocks, compressed=compressed)
            complaints += [Complaint(line.split()[0], line) for line in lines]
            columns, rows = (sum(form[side].values()) for side in ("columns", "rows"))
            return ruling(complaints, columns, columns * rows > 0, right)

        return Question((library,), expected(True), judge)


def edem_data(model: Edem) -> dict[str, Any]:
    return {**model.blocks, "priors": model.priors, "compressed": model.compressed}
