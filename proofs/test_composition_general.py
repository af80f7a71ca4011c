"""Composition, windows and folding, for maps of every size.

Every gadget circuit is built by serial and parallel composition, with identity gadgets on the wires
that pass a layer. The gadgets here are arbitrary, so they also stand for composite ones.
"""

import pytest

from proofs.identities import Equation, prove
from proofs.networks import block, composite, contracted, gadget, same_blocks, without

claim = pytest.mark.claim

# The input wires and the output wires of each call, in causal order.
SHAPES = {
    "serial": [("a", "b"), ("b", "c")],
    "parallel": [("a", "b"), ("c", "d")],
    "chain": [("a", "b"), ("b", "c"), ("c", "d")],
    "side by side, then joined": [("a", "b"), ("c", "d"), ("bd", "e")],
    "with a bypass": [("a", "bc"), ("b", "d"), ("cd", "e")],
}


def calls_of(m, shape):
    return [gadget(m, str(t), *wires) for t, wires in enumerate(SHAPES[shape])]


@claim(
    "thm:edem-composition",
    kind="general",
    scope="raw EDEMs of any size, in serial and in parallel composition, and in three graphs of "
    "three calls",
)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_edem_of_the_composite_is_the_contraction(shape):
    def statement(m, false):
        calls = calls_of(m, shape)
        edems = [call.edem for call in calls]
        if false:
            edems[-1] = without(edems[-1], "V")
        return same_blocks(m, composite(calls).edem, contracted(edems))

    prove(statement)


@claim(
    "thm:edem-composition",
    kind="general",
    scope="compressing a wire keeps each later row that is blind to the stabilizers on that wire",
)
def test_compression_keeps_the_rows_that_no_stabilizer_flips():
    def statement(m, false):
        before, row = m("B_F", "E", "F"), m("D_B", "D", "E")
        section, cpm = m("sigma", "E", "coordinates"), m("CPM", "coordinates", "E")
        stabilizers, chosen = m("G", "E", "generators"), m("K", "generators", "E")
        same_coset = row, section @ cpm - m.identity("E") - stabilizers @ chosen, before
        blind = m.identity("D"), row @ stabilizers, chosen @ before
        given = (same_coset,) if false else (same_coset, blind)
        return [Equation(row @ section @ cpm @ before, row @ before, given)]

    prove(statement)


@claim(
    "cor:window-edem",
    kind="general",
    scope="two of three calls as the window: a serial pair first or last, or a parallel pair first",
)
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("shape", ["chain", "side by side, then joined"])
def test_a_window_may_be_replaced_by_its_edem(shape, first):
    def statement(m, false):
        calls = calls_of(m, shape)
        edems = [call.edem for call in calls]
        window = composite(calls[first : first + 2]).edem
        coarse = [*edems[:first], without(window, "B") if false else window, *edems[first + 2 :]]
        return same_blocks(m, contracted(coarse), contracted(edems))

    prove(statement)


@claim(
    "cor:causality",
    kind="general",
    scope="the composite's blocks from a fault to an earlier or a parallel call are zero, in "
    "serial and in parallel composition",
)
@pytest.mark.parametrize("shape", ["serial", "parallel"])
def test_a_fault_flips_only_its_causal_future(shape):
    def statement(m, false):
        calls = calls_of(m, shape)
        whole = composite(calls).edem
        zero = [("D0", "F1")] + [("D1", "F0")] * (shape == "parallel")
        if false:
            zero.append(("D1", "F0") if shape == "serial" else ("D1", "F1"))
        # The diagonal is each call's own block, so triangularity passes to larger circuits.
        return [Equation(block(m, whole, *pair), m.zero(*pair)) for pair in zero] + [
            Equation(whole[f"D{t}", f"F{t}"], call.edem[f"D{t}", f"F{t}"])
            for t, call in enumerate(calls)
        ]

    prove(statement)


@claim(
    "prop:commit-and-fold",
    kind="general",
    scope="detector and observable flips, for a window between an arbitrary past and future, "
    "with a wire that bypasses it",
)
def test_a_committed_correction_acts_through_its_interface_outputs():
    def statement(m, false):
        past, future = gadget(m, "p", "", "ax"), gadget(m, "t", "cdx", "e")
        window = [gadget(m, "0", "a", "bd"), gadget(m, "1", "b", "c")]
        whole, commit = composite([past, *window, future]).edem, composite(window).edem
        kappa = {port: m(f"kappa_{port}", port) for port in ("F0", "F1")}

        def flips(edem, output, values):
            terms = (block(m, edem, output, port) @ value for port, value in values.items())
            return sum(terms, m.zero(output))

        handed = ["Vc", "Vd"] if false else ["Bc", "Vc", "Bd", "Vd"]
        interface = {port: flips(commit, port, kappa) for port in handed}
        return [
            Equation(flips(whole, row, kappa), flips(future.edem, row, interface))
            for row in ("Dt", "Ot")
        ]

    prove(statement)


def reader(m, edem, call, wire):
    """[D_B D_V]."""
    return m.block([[edem[f"D{call}", f"B{wire}"], edem[f"D{call}", f"V{wire}"]]])


def source(m, edem, call, wire):
    """[B_F; V_F]."""
    return m.block([[edem[f"B{wire}", f"F{call}"]], [edem[f"V{wire}", f"F{call}"]]])


@claim(
    "eq:handoff-factorization", kind="general", scope="any committed region followed by any call"
)
@claim(
    "lem:detector-span-chain",
    kind="general",
    scope="the block formula: the base of the induction, t = s + 1",
)
def test_the_handoff_factorizes():
    def statement(m, false):
        commit, call = calls = calls_of(m, "serial")
        handoff = reader(m, call.edem, 1, "b") @ source(m, commit.edem, 0, "b")
        if false:
            handoff = call.edem["D1", "Vb"] @ commit.edem["Vb", "F0"]
        return [Equation(composite(calls).edem["D1", "F0"], handoff)]

    prove(statement)


@claim(
    "lem:detector-span-chain",
    kind="general",
    scope="the block formula: the step, in which a further call multiplies the interface columns "
    "by its transfer",
)
def test_each_further_call_multiplies_by_its_interface_transfer():
    def statement(m, false):
        head, g, last = calls = calls_of(m, "chain")
        e = g.edem
        V_B = m.zero("Vc", "Bb") if false else e["Vc", "Bb"]
        T = m.block([[e["Bc", "Bb"], m.zero("Bc", "Vb")], [V_B, e["Vc", "Vb"]]])
        carried = T @ source(m, head.edem, 0, "b")
        return [
            Equation(source(m, composite([head, g]).edem, 0, "c"), carried),
            Equation(composite(calls).edem["D2", "F0"], reader(m, last.edem, 2, "c") @ carried),
        ]

    prove(statement)
