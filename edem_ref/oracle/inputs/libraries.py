"""`--input libraries`: the builder gets a library with one closed program, and gives its model."""

import json
from collections.abc import Iterator
from typing import Any

from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_data
from edem_ref.gadgets.frames import leaves_signs
from edem_ref.gadgets.gadget import Gadget
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.codes import code_words
from edem_ref.oracle.generators.frames import with_frames
from edem_ref.oracle.generators.programs import random_program
from edem_ref.oracle.generators.vocabulary import ALL_FEATURES, Vocabulary, words_used
from edem_ref.oracle.inputs.fixed_programs import fixed_programs
from edem_ref.oracle.inputs.kinds import Inputs, Question, model_question
from edem_ref.oracle.reference import Reference
from edem_ref.oracle.shrinking.contents import GADGET_EDITS
from edem_ref.oracle.shrinking.programs import (
    CALL_EDITS,
    callees,
    merged_calls,
    one_instruction,
)
from edem_ref.oracle.vectors.contents import spelled_out
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program
from edem_ref.programs.raising import raised
from edem_ref.verification.verifier import verify


class Libraries(Inputs[Program]):
    noun, file_name = "library", "library.json"
    features = tuple(feature for feature in ALL_FEATURES if feature != "pauli-observables")
    edits = (one_instruction, *CALL_EDITS, merged_calls, *GADGET_EDITS)

    def fixed(self) -> Iterator[tuple[str, Program]]:
        return iter(fixed_programs().items())

    def random(self, choices: Choices, vocabulary: Vocabulary, size: float) -> Program:
        program = random_program(
            choices,
            max_steps=1 + int(4 * size),
            disjoint=True,
            framed=choices.one_in(2),
            vocabulary=vocabulary,
        )
        if choices.one_in(2):
            program = with_frames(
                choices, program, declared=choices.one_in(2), vocabulary=vocabulary
            )
        # Another builder cannot know which basis of observables we would choose.
        return program.with_observables

    def words(self, case: Program) -> set[str]:
        return program_words(case) | ({"OBSERVABLE_INCLUDE"} if case.observables else set())

    def text(self, case: Program) -> str:
        return as_json(spelled_out(self.program_as_given(case))[0])

    def shown(self, case: Program) -> str:
        return brief_text(self.program_as_given(case))

    def sound(self, case: Program) -> bool:
        return verify(case).ok

    def question(self, text: str) -> Question:
        library = parse_library(text, "json")
        program = library.program()
        # A builder need not add the detectors to an observable that our rows add.
        rows = program.with_observables.rows
        readings = [program, raised(rows.corrected)] if rows.shortened else [program]
        return model_question(library, [Reference(each, self.standard) for each in readings])


def as_json(data: object) -> str:
    return json.dumps(data, indent=1)


def brief_text(target: Library | Program) -> str:
    """The library as TOML with a line for each key and for each call, so that it fits a screen."""

    def inline(value: Any) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{_key(k)} = {inline(v)}" for k, v in value.items()) + " }"
        if isinstance(value, list):
            return f"[{', '.join(map(inline, value))}]"
        return json.dumps(value, ensure_ascii=False)

    def written(key: str, value: Any) -> str:
        if key == "calls":
            return "\n".join(["[", *(f"  {inline(call)}," for call in value), "]"])
        return f"'''\n{value}'''" if isinstance(value, str) and "\n" in value else inline(value)

    data = library_data(target)
    lines = [f"format = {data.pop('format')}"]
    for kind, entries in data.items():
        for name, entry in entries.items():
            lines.append(f"[{kind}.{_key(name)}]")
            lines += [f"{key} = {written(key, value)}" for key, value in entry.items()]
    return "\n".join(lines)


def _key(name: str) -> str:
    return name if name.isidentifier() else json.dumps(name)


def gadget_words(gadget: Gadget) -> set[str]:
    """The instructions and the features that a builder needs for this gadget."""
    present = {
        "DETECTOR": gadget.num_detectors,
        "byproducts": gadget.byproduct,
        "coordinates": gadget.coordinates,
        "frames": gadget.byproduct or leaves_signs(gadget.contract),
        "multi-port": max(len(gadget.inputs), len(gadget.outputs)) > 1,
        "success-bits": gadget.success,
    }
    words = {feature for feature, found in present.items() if found}
    codes = map(code_words, gadget.input_codes + gadget.output_codes)
    return words.union(words_used(gadget.realization), *codes)


def program_words(program: Program) -> set[str]:
    words: set[str] = set()
    for callee in (program, *callees(program)):
        if isinstance(callee, Gadget):
            words |= gadget_words(callee)
            continue
        present = {
            "conditional-paulis": callee.conditions,
            "coordinates": any(call.shift for call in callee.calls),
            "frames": callee.conditions,
            "inner-programs": callee is not program,
            "repeated-calls": any(call.repeat != 1 for call in callee.calls),
        }
        words |= {feature for feature, found in present.items() if found}
    return words
