"""What of an EDEM is free up to representative (rem:rfe-representatives), and comparing modulo it.

A column of an EDEM is stacked as Δd, Δo, Δv_out, b_out. Two representatives differ, in each column
of a fault or of a boundary error, by the effect of something that does nothing: a Pauli that a
reset or a measurement has just fixed, or a stabilizer of an input code.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from edem_ref.arguments import require_kind
from edem_ref.core import gf2
from edem_ref.core.edem import BLOCK_NAMES, Edem, gauge_edem
from edem_ref.core.gf2 import Bits
from edem_ref.dense.edem import edem
from edem_ref.errors import InputError, unknown_name
from edem_ref.matrix_reader import bit_matrix
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import operations, unroll

_ROWS = "DOVB"


def edem_forms(program: Program) -> dict[str, Any]:
    """The raw and the compressed EDEM of a program with their freedom, as a vector has them."""
    raw, compressed = (edem(program, compressed=choice) for choice in (False, True))
    gauge = gauge_edem(operations(unroll(program.lowered)))
    blocks = range(len(program.outputs))
    rows = ["D", "O", *((letter, block) for letter in "VB" for block in blocks)]
    stabilizers = gf2.direct_sum(code.generator_labels.T for code in program.input_codes)
    free = np.hstack([gauge.matrix(rows, ["F"]), gf2.product(_stack(raw.blocks, "B"), stabilizers)])

    leave = [gf2.identity(len(free) - len(raw.B_F))]
    leave += [code.presentation_map for code in program.output_codes]
    enter = gf2.direct_sum(code.presentation_map for code in program.input_codes)
    return {
        "raw": _form(raw, free, gf2.identity(enter.shape[1])),
        "compressed": _form(compressed, gf2.product(gf2.direct_sum(leave), free), enter),
    }


def _form(model: Edem, free: Bits, attainable: Bits) -> dict[str, Any]:
    blocks = model.blocks
    fixed = np.split(~free.any(axis=1), np.cumsum([len(blocks[f"{r}_F"]) for r in _ROWS])[:-1])
    return {
        "rows": {row: len(blocks[f"{row}_F"]) for row in _ROWS},
        "columns": {column: blocks[f"D_{column}"].shape[1] for column in "FBV"},
        "blocks": {name: _texts(block) for name, block in blocks.items()},
        "fixed": {row: np.flatnonzero(own).tolist() for row, own in zip(_ROWS, fixed, strict=True)},
        "free": _texts(gf2.row_reduce(free.T)[0]),
        "attainable": _texts(gf2.row_reduce(attainable.T)[0]),
    }


def _texts(matrix: Bits) -> list[str]:
    return ["".join(map(str, row)) for row in matrix.tolist()]


def _stack(blocks: Mapping[str, Bits], column: str) -> Bits:
    return np.vstack([blocks[f"{row}_{column}"] for row in _ROWS])


def edem_differences(
    vector: Mapping[str, Any], candidate: Edem | Mapping[str, Any], *, compressed: bool = True
) -> list[str]:
    """Why `candidate` is no representative of a test vector's EDEM. The list is empty if it is one.

    `candidate` maps the ten names like "D_F" to matrices: arrays, SciPy matrices, or lists of rows,
    each a text of 0 and 1 or a list. An `Edem` says itself whether it is `compressed`.

    >>> from edem_ref.oracle.vectors.contents import vectors_of
    >>> vector = vectors_of("gadgets")["vectors"][0]
    >>> blocks = vector["edem"]["raw"]["blocks"]
    >>> blocks["B_F"]
    ['100', '010', '001', '000', '000', '000']

    After a reset Z does nothing, so a fault may leave one behind. It must leave its X.

    >>> edem_differences(vector, blocks | {"B_F": blocks["B_F"][:5] + ["100"]}, compressed=False)
    []
    >>> edem_differences(vector, blocks | {"B_F": ["000"] + blocks["B_F"][1:]}, compressed=False)
    ['fault 0: B_F differs in row 0, and no choice of representative explains it']
    """
    if not isinstance(vector, Mapping) or not vector.get("edem"):
        raise InputError("expected one entry of a file's 'vectors' that has an 'edem'")
    require_kind(candidate, Edem | Mapping, "candidate")
    if isinstance(candidate, Edem):
        compressed, candidate = candidate.compressed, candidate.blocks
    form = vector["edem"]["compressed" if compressed else "raw"]
    for name in sorted(set(candidate).difference(BLOCK_NAMES), key=str):
        raise InputError(unknown_name("block", str(name), BLOCK_NAMES))
    change, misfits = {}, []
    for name in BLOCK_NAMES:
        if name not in candidate:
            raise InputError(f"the candidate has no block {name}")
        shape = form["rows"][name[0]], form["columns"][name[2]]
        given = bit_matrix(candidate[name], shape[1], name)
        if given.shape == shape or given.size == 0 == shape[0] * shape[1]:
            change[name] = given.reshape(shape) ^ bit_matrix(form["blocks"][name], shape[1], name)
        else:
            misfits.append(f"{name} has the shape {given.shape}, and must have {shape}")
    return misfits or list(_unexplained(change, form))


def _unexplained(change: Mapping[str, Bits], form: Mapping[str, Any]) -> Iterator[str]:
    free = bit_matrix(form["free"], sum(form["rows"].values()), "free")
    attainable = bit_matrix(form["attainable"], form["columns"]["B"], "attainable")
    # A vector is in the span of `free` exactly if all that is orthogonal to that is to it.
    invariants = gf2.kernel(free)
    for column, inputs, labels in (
        ("F", gf2.identity(form["columns"]["F"]), "fault {number}"),
        ("B", attainable.T, "boundary error {bits}"),
    ):
        parts = {f"{r}_{column}": gf2.product(change[f"{r}_{column}"], inputs) for r in _ROWS}
        for number in _non_zero_columns(gf2.product(invariants, _stack(parts, column))):
            label = labels.format(number=number, bits=_texts(inputs.T[[number]])[0])
            yield f"{label}: {_places(parts, number)}, and no choice of representative explains it"
    exact = {name: change[name] for name in ("D_V", "V_V")}
    for number in _non_zero_columns(np.vstack([*exact.values()])):
        yield f"virtual syndrome {number}: {_places(exact, number)}, and the contract fixes it"


def _non_zero_columns(matrix: Bits) -> list[int]:
    return gf2.support(gf2.bits(matrix.any(axis=0)))


def _places(blocks: Mapping[str, Bits], column: int) -> str:
    differing: dict[str, Sequence[int]] = {n: gf2.support(b[:, column]) for n, b in blocks.items()}
    return "; ".join(
        f"{name} differs in row{'s' * (len(rows) > 1)} {', '.join(map(str, rows))}"
        for name, rows in differing.items()
        if rows
    )
