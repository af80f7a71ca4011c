"""Comparing the mechanisms of a gadget or a window, in any order and up to representative."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edem_ref.core import gf2
from edem_ref.core.gf2 import Bits
from edem_ref.errors import InputError
from edem_ref.files import documents
from edem_ref.matrix_reader import bit_matrix, probabilities
from edem_ref.oracle.comparison import Tolerance, effect_table
from edem_ref.oracle.inputs.kinds import Ruling
from edem_ref.programs.dem import Dem

FAULT_BLOCKS = ("D_F", "O_F", "V_F", "B_F")
_SHOWN = 8


class Mechanisms(NamedTuple):
    """The `FAULT_BLOCKS`, with a column for each mechanism. In a window, some are `committed`."""

    blocks: Mapping[str, Bits]
    priors: NDArray[np.float64]
    committed: Bits


class Complaint(NamedTuple):
    symptom: str
    text: str


def as_mapping(answer: Any) -> Mapping[str, Any]:
    data = documents.parse(answer, "json") if isinstance(answer, str) else answer
    if not isinstance(data, Mapping):
        raise InputError(f"expected an object with keys like 'D_F', not {type(data).__name__}")
    if not isinstance(data.get("compressed", True), bool | np.bool_):
        raise InputError("expected true or false", "compressed")
    return data


def read_mechanisms(answer: Mapping[str, Any]) -> Mechanisms:
    priors = probabilities(answer["priors"])
    blocks = {name: bit_matrix(answer[name], len(priors), name) for name in FAULT_BLOCKS}
    marks = bit_matrix([answer.get("committed", [0] * len(priors))], len(priors), "committed")
    for name, block in (*blocks.items(), ("committed", marks)):
        if block.shape[1] != len(priors):
            raise InputError(f"{name} has {block.shape[1]} columns for {len(priors)} priors")
    return Mechanisms(blocks, priors, marks[0])


def mechanism_complaints(
    right: Mechanisms,
    given: Mechanisms,
    sums: Sequence[Mechanisms],
    free: Bits,
    tolerance: Tolerance,
) -> Iterator[Complaint]:
    """The rows of `free` span the effects of what does nothing, stacked as the blocks are.

    To first order, `sums` are the right mechanisms of the `summing_programs`.
    """
    heights = {name: len(right.blocks[name]) for name in FAULT_BLOCKS}
    if misfits := [name for name in FAULT_BLOCKS if len(given.blocks[name]) != heights[name]]:
        for name in misfits:
            text = f"{name} has {len(given.blocks[name])} rows, and must have {heights[name]}"
            yield Complaint("shape", text)
        return
    labels = [f"{name[0]}{row}" for name in FAULT_BLOCKS for row in range(heights[name])]
    labels.append("(committed)")
    basis, pivots = gf2.row_reduce(free)

    def model(side: Mechanisms) -> Dem:
        effects = np.vstack([side.blocks[name] for name in FAULT_BLOCKS])
        # Of all the representatives of an effect, this one is zero at the pivots.
        effects = effects ^ gf2.product(basis.T, effects[pivots])
        rows = np.vstack([effects, side.committed & effects.any(axis=0)])
        return Dem(rows, rows[:0], side.priors)

    table = effect_table(model(right), model(given), *map(model, sums))
    for kind, rows in table.disagreements(tolerance).items():
        for row in rows if kind != "tiny" else ():
            effect = " ".join(labels[position] for position in table.effect(row).detectors)
            values = f"expected {table.expected[row]:.15g}, got {table.actual[row]:.15g}"
            yield Complaint(kind, f"{kind} mechanism {effect}: {values}")


def ruling(
    complaints: Sequence[Complaint], effects: int, telling: bool, expected: Mapping[str, Any]
) -> Ruling:
    lines = [complaint.text for complaint in complaints[:_SHOWN]]
    lines += [f"and {len(complaints) - _SHOWN} more"] * (len(complaints) > _SHOWN)
    symptoms = frozenset(complaint.symptom for complaint in complaints)
    return Ruling(symptoms, effects, telling, expected, "\n".join(lines))
