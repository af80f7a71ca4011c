"""Windows, commit and fold, and the handoff: the shipped functions, on blocks of every size."""

from contextlib import suppress
from functools import cache

import numpy as np
import pytest

from edem_ref import InputError
from edem_ref.core import gf2
from edem_ref.core.contraction import composite_edem
from edem_ref.core.folding import Handoff, InterfaceData, fold, offsets
from edem_ref.programs.unrolling import unroll
from edem_ref.windows import Window
from proofs import arbitrary
from proofs.arbitrary import as_edem, by_call, causal_graphs, edems, fault_blocks, without
from proofs.blocks import Symbols, prove, prove_all
from properties.small_circuits import subsets

claim = pytest.mark.claim


@cache
def all_windows():
    """Every window of every graph. The last has calls before and after it, and a wire past it."""
    found = []
    for program in causal_graphs():
        for calls in subsets(range(len(program.calls)))[1:]:
            with suppress(InputError):
                found.append(Window(program, calls))
    return [*found, Window(causal_graphs()[-1], [1, 2])]


WINDOWS = "blocks of any size, for every window of the 75 causal graphs of up to four calls"


def window_edem(window, maps):
    return composite_edem(unroll(window.restriction.lowered), maps)


@cache
def on_symbols(program):
    """Many windows share a program, and its contraction on symbols is always the same."""
    return contracted(Symbols(), program)


def contracted(m, program):
    maps = edems(m, program)
    return maps, composite_edem(unroll(program.lowered), maps)


def shared(m, program):
    return on_symbols(program) if isinstance(m, Symbols) else contracted(m, program)


@claim("cor:window-edem", kind="general", scope=WINDOWS)
def test_a_window_may_be_replaced_by_its_edem():
    def statement(m, false, window):
        maps, whole = shared(m, window.program)
        boxes, own = list(maps.values()), window_edem(window, maps)
        own = without(own, "B", "B") if false else own
        coarse = composite_edem(unroll(window.quotient().lowered), maps | {window.gadget: own})

        # The quotient lists the calls, and so their faults and detectors, in another order.
        later = [*window.calls, *window.future]
        order = [t for t in range(len(boxes)) if t not in later] + later

        def positions(sizes):
            parts = by_call(np.arange(sum(sizes)), sizes)
            return np.concatenate([parts[t] for t in order])

        rows = {"D": positions([box.outputs["D"] for box in boxes])}
        columns = {"F": positions([box.inputs["F"] for box in boxes])}
        assert (coarse.inputs, coarse.outputs) == (whole.inputs, whole.outputs)
        for (o, i), block in whole.blocks.items():
            yield coarse.blocks[o, i], block[rows.get(o, ...)][:, columns.get(i, slice(None))]

    prove_all(statement, all_windows())


def columns_of(function, size, height):
    """The matrix of a linear function of bits. On symbols, a unit vector picks out one block."""
    columns = [np.concatenate(function(unit)) for unit in gf2.identity(size)]
    return np.column_stack([gf2.zeros(height, 0), *columns])


def flips_of_the_future(m, commit):
    """The Handoff with arbitrary blocks, and the part of the contraction that it must give."""
    (maps, whole), handoff = shared(m, commit.program), Handoff(commit)
    handoff.producer = as_edem(window_edem(commit, maps))
    handoff.consumer = as_edem(window_edem(Window(commit.program, commit.future), maps))
    blocks = (fault_blocks(commit.program, maps, whole, port) for port in "DO")
    rows = [np.hstack([row[t][s] for s in commit.calls]) for row in blocks for t in commit.future]
    return handoff, np.vstack(rows)


def commit_windows():
    """By causality, a window without a future flips nothing outside itself."""
    small = [
        w for w in all_windows() if len(w.program.calls) < 4 or w.program is causal_graphs()[-1]
    ]
    return [window for window in small if window.future]


COMMITS = (
    "detector and observable flips, with blocks of any size, for every window of the 11 causal "
    "graphs of up to three calls and of the complete graph of four"
)


@claim("prop:commit-and-fold", kind="general", scope=COMMITS)
def test_a_committed_correction_acts_through_its_interface_outputs():
    def statement(m, false, commit):
        handoff, expected = flips_of_the_future(m, commit)
        C = handoff.producer
        b, size = len(C.B_F), len(C.B_F) + len(C.V_F)

        def consumed(data):
            data[:b] &= not false
            return handoff.from_interface_data(InterfaceData(data[:b], data[b:]))

        folded = columns_of(lambda kappa: fold(C, kappa), len(C.priors), size)
        return [(gf2.product(columns_of(consumed, size, len(expected)), folded), expected)]

    prove_all(statement, commit_windows())


@claim("eq:handoff-factorization", kind="general", scope=COMMITS)
def test_the_handoff_factorizes():
    def statement(m, false, commit):
        handoff, expected = flips_of_the_future(m, commit)
        if false:
            handoff.producer = as_edem(without(handoff.producer.map, "B", "F"))
        deltas = columns_of(handoff.detector_delta, expected.shape[1], len(expected))
        return [(np.vstack(handoff.blocks), expected), (deltas, expected)]

    prove_all(statement, commit_windows())


@claim(
    "prop:commit-and-fold",
    kind="general",
    scope="the step from one commit to the next, for blocks of any size: `fold` and `offsets` "
    "carry the earlier interface data as the window's EDEM does",
)
def test_folding_carries_the_earlier_commits_along():
    def statement(m, false):
        model = arbitrary.ten_blocks(m, arbitrary.gadget("window", "ab", "cd"))
        C, wires = as_edem(model), [(letter, block) for letter in "BV" for block in (0, 1)]
        ends = np.cumsum([len(C.priors), C.B_B.shape[1], C.V_V.shape[1]])

        def folded(given):
            kappa, b, v, _ = np.split(given, ends)
            return fold(C, kappa, None if false else InterfaceData(b, v))

        entering = model.matrix(["D", "O"], wires)
        data = InterfaceData(*np.split(gf2.identity(entering.shape[1]), [C.B_B.shape[1]]))
        leaving = model.matrix(wires, ["F", *wires])
        return [
            (columns_of(folded, ends[-1], len(leaving)), leaving),
            (np.vstack(offsets(C, data)), entering),
        ]

    prove(statement)
