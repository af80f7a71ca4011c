"""`--input windows`: the builder gets a window of a program, and returns its decoding problem."""

import json
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from edem_ref.core import gf2
from edem_ref.core.edem import Edem, gauge_edem
from edem_ref.core.gf2 import Bits
from edem_ref.files.library_reader import parse_library
from edem_ref.oracle.candidates import require_keys
from edem_ref.oracle.first_order import summing_programs
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.programs import causal_futures, random_program, random_window
from edem_ref.oracle.generators.vocabulary import PROGRAM_FEATURES, Vocabulary
from edem_ref.oracle.inputs.fixed_programs import fixed_programs
from edem_ref.oracle.inputs.gadgets import BLOCK_FEATURES
from edem_ref.oracle.inputs.kinds import Inputs, Question, Ruling
from edem_ref.oracle.inputs.libraries import as_json, brief_text, program_words
from edem_ref.oracle.inputs.mechanisms import (
    FAULT_BLOCKS,
    as_mapping,
    mechanism_complaints,
    read_mechanisms,
    ruling,
)
from edem_ref.oracle.shrinking.contents import GADGET_EDITS
from edem_ref.oracle.shrinking.programs import CALL_EDITS, flattened, is_flat
from edem_ref.oracle.shrinking.search import Edit
from edem_ref.oracle.vectors.contents import network_of, spelled_out
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import operations
from edem_ref.windows.problem import DecodingProblem, decoding_problem
from edem_ref.windows.window import Window

FORMAT = 1

# A fixed program, the calls of a window of it, and those of them that are committed.
_FIXED = {
    "whole-program": ("error-crosses-a-wire", (0, 1), (0, 1)),
    "error-is-handed-on": ("error-crosses-a-wire", (0,), (0,)),
    "equal-effects-across-a-commit": ("equal-effects-merge-across-calls", (0, 1, 2), (0,)),
    "syndrome-is-handed-on": ("flipped-syndrome-crosses-a-wire", (1, 2), (1,)),
    "buffer-is-open": ("syndrome-is-passed-on", (1, 2), (1,)),
    "outcomes-of-the-buffer": ("outcome-in-the-middle", (0, 1, 2), (0, 1)),
    "inside-a-loop": ("many-repetitions", (2, 3, 4, 5), (2, 3)),
    "two-wires-leave": ("two-input-ports", (0, 1, 2), (0, 1)),
    "calls-apart": ("two-input-ports", (1, 2, 4), (1,)),
    "inside-an-inner-program": ("repeated-inner-program", (2, 3, 4), (2,)),
}


class WindowCase(NamedTuple):
    """The numbers are those of the unrolled calls."""

    program: Program
    window: tuple[int, ...]
    commit: tuple[int, ...]


def _keeping_numbers(edit: Edit[Program]) -> Edit[WindowCase]:
    return lambda case: (case._replace(program=program) for program in edit(case.program))


def _following_names(edit: Edit[Program]) -> Edit[WindowCase]:
    """In a flat program whose calls all have names, the windows keep the calls that are left."""

    def followed(case: WindowCase) -> Iterator[WindowCase]:
        if is_flat(case.program):
            named = flattened(case.program)
            for program in edit(named):
                old = [named.call_numbers[call.name or ""] for call in program.calls]
                window, commit = ([t for t, s in enumerate(old) if s in own] for own in case[1:])
                yield WindowCase(program, tuple(window), tuple(commit))

    return followed


def _unrolled(case: WindowCase) -> Iterator[WindowCase]:
    yield case._replace(program=flattened(case.program))


def _smaller_windows(case: WindowCase) -> Iterator[WindowCase]:
    for gone in case.window:
        window, commit = (tuple(t for t in calls if t != gone) for calls in case[1:])
        yield from (WindowCase(case.program, window, commit), case._replace(commit=commit))


class Windows(Inputs[WindowCase]):
    noun, file_name, features = "window", "window.json", (*BLOCK_FEATURES, *PROGRAM_FEATURES)
    edits = (
        _smaller_windows,
        _unrolled,
        *map(_following_names, CALL_EDITS),
        *map(_keeping_numbers, GADGET_EDITS),
    )

    def fixed(self) -> Iterator[tuple[str, WindowCase]]:
        for name, (whole, window, commit) in _FIXED.items():
            yield name, WindowCase(fixed_programs()[whole].replace(observables=()), window, commit)

    def random(self, choices: Choices, vocabulary: Vocabulary, size: float) -> WindowCase:
        # A window has the logical outcomes of its calls, so the program needs no observables.
        vocabulary = vocabulary.less(["OBSERVABLE_INCLUDE"])
        program = random_program(choices, max_steps=1 + int(4 * size), vocabulary=vocabulary)
        window, futures = sorted(random_window(choices, program)), causal_futures(program)
        last = choices.some(window, 2)
        commit = [t for t in window if not futures[t].isdisjoint(last)]
        return WindowCase(program, tuple(window), tuple(commit))

    def words(self, case: WindowCase) -> set[str]:
        return program_words(case.program)

    def sound(self, case: WindowCase) -> bool:
        return bool(case.commit)

    def text(self, case: WindowCase) -> str:
        library = spelled_out(self.program_as_given(case.program))
        network = network_of(library[1].program())["calls"]
        calls = {"calls": network, "window": case.window, "commit": case.commit}
        return as_json({"format": FORMAT, "library": library[0], **calls})

    def shown(self, case: WindowCase) -> str:
        calls = f"window = {list(case.window)}\ncommit = {list(case.commit)}\n"
        return calls + brief_text(self.program_as_given(case.program))

    def question(self, text: str) -> Question:
        data = json.loads(text)
        program = parse_library(json.dumps(data["library"]), "json").program()
        window, commit = Window(program, data["window"]), Window(program, data["commit"])
        tolerance = self.standard.tolerance
        copies = summing_programs(program) if tolerance.mode == "first-order" else []

        def expected(compressed: bool, of: Program = program) -> Mapping[str, Any]:
            windows = Window(of, data["window"]), Window(of, data["commit"])
            problem = decoding_problem(*windows, compressed=compressed)
            return problem_data(problem) | {"compressed": compressed}

        def judge(answer: Any) -> Ruling:
            if isinstance(answer, DecodingProblem):
                # It does not say in which form its boundary errors are, so either will do.
                forms = [judge(problem_data(answer) | {"compressed": c}) for c in (True, False)]
                return min(forms, key=lambda form: ("shape" in form.symptoms, len(form.symptoms)))
            given = as_mapping(answer)
            require_keys(given, (*FAULT_BLOCKS, "priors", "committed"), ("compressed",))
            compressed = bool(given.get("compressed", True))
            right = default if compressed else expected(False)
            sides = read_mechanisms(right), read_mechanisms(given)
            free = _freedom(window, commit, compressed)
            sums = [read_mechanisms(expected(compressed, copy)) for copy in copies]
            complaints = list(mechanism_complaints(*sides, sums, free, tolerance))
            return ruling(
                complaints, len(right["priors"]), tolerance.misses(right["priors"]), right
            )

        default = expected(True)
        return Question((window, commit), default, judge)


def problem_data(problem: DecodingProblem) -> dict[str, Any]:
    dem, committed, (b, v) = problem
    blocks = dem.check_matrix, dem.observable_matrix, v, b
    return dict(zip(FAULT_BLOCKS, blocks, strict=True)) | {
        "priors": dem.priors,
        "committed": committed,
    }


def _freedom(window: Window, commit: Window, compressed: bool) -> Bits:
    """As rows, the effects of what does nothing (rem:rfe-representatives)."""
    codes = commit.restriction.output_codes
    handed_on = _idle_effects(commit, "VB")
    generators = sum(len(code.stabilizers) for code in codes)
    leaving = generators + sum(2 * code.qubits for code in codes)
    inside = _idle_effects(window, "DO")
    height = len(next(iter(inside.values()))) + generators
    free = [
        np.vstack([own, handed_on.get(source, gf2.zeros(leaving, own.shape[1]))])
        for source, own in inside.items()
    ]
    stabilizers = gf2.direct_sum(code.generator_labels.T for code in codes)
    free.append(np.vstack([gf2.zeros(height, stabilizers.shape[1]), stabilizers]))
    if not compressed:
        return np.hstack(free).T
    compression = gf2.direct_sum([gf2.identity(height), *(c.presentation_map for c in codes)])
    return gf2.product(compression, np.hstack(free)).T


def _idle_effects(window: Window, rows: str) -> dict[Hashable, Bits]:
    """Those of the Paulis that each call fixes, and of the stabilizers on each entering wire."""
    program = window.restriction
    sites, raw = operations(window.restricted), window.edem(compressed=False)
    gauge: Edem = replace(raw, map=gauge_edem(sites))
    stabilizers = gf2.direct_sum(code.generator_labels.T for code in program.input_codes)
    effects = np.hstack(
        [gauge.between(rows, "F"), gf2.product(raw.between(rows, "B"), stabilizers)]
    )
    sizes = [len(site.operation.circuit.collapses()) for site in sites.sites]
    sizes += [len(code.stabilizers) for code in program.input_codes]
    sources = [*(("call", t) for t in window.calls), *(("wire", w) for w in window.inputs)]
    return dict(zip(sources, np.hsplit(effects, list(accumulate(sizes))), strict=False))
