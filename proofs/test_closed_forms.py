"""The shipped closed forms of repeated extraction, by induction, for blocks of every size.

A step applies the EDEM of one more call to the closed form so far, whose terms are arbitrary.
"""

from functools import reduce

import numpy as np
import pytest

from edem_ref.core import closed_forms, gf2
from edem_ref.core.affine import AffineMap
from edem_ref.core.closed_forms import Cycle, Period, Round, period_matrices
from edem_ref.core.contraction import composite_edem
from edem_ref.core.spans import is_local, seen_through
from edem_ref.programs.unrolling import unroll
from proofs import arbitrary
from proofs.arbitrary import as_edem, chain, without
from proofs.blocks import prove, prove_all

claim = pytest.mark.claim
BY_INDUCTION = {"kind": "general", "scope": "the base and the step of the induction, for all sizes"}
B, V = ("B", 0), ("V", 0)


def extraction(m):
    """The EDEM of a round, as the paper's recurrences give it, with b = (s, l)."""
    D_F, S_F, L_F = m("D_F", "G", "F"), m("S_F", "G", "F"), m("L_F", "L", "F")
    generators, size = m.size("G"), m.size("G") + m.size("L")
    syndrome = gf2.identity(size)[:generators]
    blocks = {
        (B, "F"): np.vstack([S_F, L_F]),
        (B, B): gf2.identity(size),
        (V, "F"): D_F,
        (V, B): syndrome,
        ("D", "F"): D_F,
        ("D", B): syndrome,
        ("D", V): gf2.identity(generators),
    }
    wire = {B: size, V: generators}
    return AffineMap({"F": m.size("F"), **wire}, {"D": generators, "O": 0, **wire}, blocks)


def closed_interface(m, g, earlier, f):
    """After a round with the faults `f`, and rounds before it whose faults sum to `earlier`."""
    s_0, l_0, found = m.vector("s_0", "G"), m.vector("l_0", "L"), Round.of(as_edem(g))
    b = np.concatenate(found.boundary_error(s_0, l_0, earlier ^ f))
    return {B: b, V: found.virtual_syndromes(s_0, earlier, f)}


@claim("eq:syndrome-bpe-closed", **BY_INDUCTION)
@claim("eq:virtual-syndrome-flip-closed", **BY_INDUCTION)
@pytest.mark.parametrize("part", ["base", "step"])
def test_the_interface_of_repeated_extraction(part):
    def statement(m, false):
        g, f = extraction(m), m.vector("f_k", "F")
        if part == "base":
            b_0 = np.concatenate([m.vector("s_0", "G"), m.vector("l_0", "L")])
            total, before = gf2.zeros(len(f)), {B: b_0, V: m.vector("v_0", "G")}
        else:
            earlier, last = m.vector("sum", "F"), m.vector("f_last", "F")
            total, before = earlier ^ last, closed_interface(m, g, earlier, last)
        after, closed = (
            g(before | {"F": f}),
            closed_interface(m, g, total ^ f if false else total, f),
        )
        return [(after[port], closed[port]) for port in (B, V)]

    prove(statement)


@claim(
    "eq:detector-flip-closed",
    kind="general",
    scope="every k ≥ 2, from the interface's closed forms at k − 1, for all sizes",
)
def test_the_detectors_of_repeated_extraction():
    def statement(m, false):
        g, f, last = extraction(m), m.vector("f_k", "F"), m.vector("f_last", "F")
        before = closed_interface(m, g, m.vector("sum", "F"), last)
        d = (without(g, "D", "B") if false else g)(before | {"F": f})["D"]
        return [(d, Round.of(as_edem(g)).detectors(last, f))]

    prove(statement)


@claim(
    "eq:generalized-se-special-detector-matrices",
    kind="general",
    scope="the blocks, the locality condition and the closed form all reduce, for all sizes",
)
def test_the_generalized_cycle_reduces_to_the_simple_round():
    def statement(m, false):
        g, f, last = extraction(m), m.vector("f_k", "F"), m.vector("f_last", "F")
        simple = Round(m("D_F", "G", "F"), m("S_F", "G", "F"), m("L_F", "L", "F"))
        assert is_local(as_edem(g), as_edem(g))
        general = Cycle.of(as_edem(without(g, "D", "V") if false else g))
        d = closed_forms.local_detectors(general, general, last, f)
        return [*zip(general, simple.cycle, strict=True), (d, simple.detectors(last, f))]

    prove(statement)


def cycles(m, length):
    """A chain of cycles, each with sizes of its own: the program, its EDEMs and its faults."""
    program = chain(length)
    maps = {g: without(box, "V", "V") for g, box in arbitrary.edems(m, program).items()}
    return program, maps, [m.vector(f"f:{g.name}", f"F:{g.name}") for g in maps]


def entering(m):
    return {B: m.vector("xi", "B:w0"), V: m.vector("v", "V:w0")}


@claim("eq:generalized-se-period-matrices", **BY_INDUCTION)
def test_a_further_phase_extends_the_period_matrices():
    def statement(m, false):
        # The first call stands for all phases so far. Phases may pass virtual syndromes on.
        program = chain(2)
        maps = arbitrary.edems(m, program)
        so_far, phase = (Period(g.B_B, g.B_F) for g in map(as_edem, maps.values()))
        whole = as_edem(composite_edem(unroll(program.lowered), maps))
        longer = so_far.then(phase._replace(B=phase.B ^ phase.B) if false else phase)
        base = period_matrices(so_far.A.shape[1], [so_far])
        return [*zip(base, so_far, strict=True), (longer.A, whole.B_B), (longer.B, whole.B_F)]

    prove(statement)


@claim("eq:generalized-se-boundary-closed", **BY_INDUCTION)
@claim("eq:generalized-se-virtual-closed", **BY_INDUCTION)
@pytest.mark.parametrize("part", ["base", "step"])
def test_the_interface_of_generalized_cycles(part):
    def statement(m, false):
        _, maps, (all_earlier, f) = cycles(m, 2)
        first, g = maps.values()
        if part == "base":
            earlier, faults, xi_0 = [], [], m.vector("xi", "B:w1")
        else:
            # The closed form sees the earlier cycles only through their period matrices.
            earlier = [Period(first.blocks[B, B], first.blocks[B, "F"])]
            faults, xi_0 = [all_earlier], m.vector("xi", "B:w0")
        xi = closed_forms.boundary_error(earlier, xi_0, faults)
        after = g({B: xi, V: m.vector("v", "V:w1"), "F": f})
        last, faults = Cycle.of(as_edem(g)), [*faults, f ^ f if false else f]
        return [
            (after[B], closed_forms.boundary_error([*earlier, last], xi_0, faults)),
            (after[V], closed_forms.virtual_syndromes(earlier, last, xi_0, faults)),
            *([(xi, xi_0)] if part == "base" else []),
        ]

    prove(statement)


WRITTEN_OUT = {
    "kind": "general",
    "scope": "equal to the paper's ordered products and to the contraction, for 1 to 6 cycles of "
    "any sizes",
}


@claim("eq:generalized-se-boundary-closed", **WRITTEN_OUT)
@claim("eq:generalized-se-virtual-closed", **WRITTEN_OUT)
@claim("eq:generalized-se-period-matrices", **WRITTEN_OUT)
def test_the_ordered_products_written_out():
    def statement(m, false, t):
        (program, maps, f), given = cycles(m, t), entering(m)
        c = [Cycle.of(as_edem(g)) for g in maps.values()]

        def carried(block, first):
            return reduce(lambda product, later: later.A @ product % 2, c[first:], block)

        A, row = period_matrices(len(given[B]), c)
        xi = closed_forms.boundary_error(c, given[B], f)
        v = closed_forms.virtual_syndromes(c[:-1], c[-1], given[B], f)
        f[0] = f[0] ^ f[0] if false else f[0]
        whole = composite_edem(unroll(program.lowered), maps)(given | {"F": np.concatenate(f)})
        return [
            (A, carried(c[0].A, 1)),
            (row, np.hstack([carried(c[j].B, j + 1) for j in range(t)])),
            (xi, whole[B]),
            (v, whole[V]),
        ]

    prove_all(statement, [6, 5, 4, 3, 1, 2])


def two_cycles(m, maps, faults):
    """d_t as the EDEMs give it, from any interface before the cycle t − 1, and the two cycles."""
    before, last = maps
    d = last(before(entering(m) | {"F": faults[0]}) | {"F": faults[1]})["D"]
    return d, *(Cycle.of(as_edem(g)) for g in maps)


@claim("eq:generalized-se-detector-expanded", kind="general", scope="every t ≥ 2, for all sizes")
def test_the_detectors_of_two_cycles():
    def statement(m, false):
        _, maps, f = cycles(m, 2)
        (d, before, last), xi = two_cycles(m, list(maps.values()), f), entering(m)[B]
        return [(d, closed_forms.detectors(before, last, xi ^ xi if false else xi, *f))]

    prove(statement)


@claim(
    "eq:generalized-se-detector-closed",
    kind="general",
    scope="every t ≥ 2 and all sizes: the closed form misses exactly the product that `is_local` "
    "requires to be zero",
)
def test_local_cycles_give_two_block_diagonals():
    def statement(m, false):
        _, maps, f = cycles(m, 2)
        d, before, last = two_cycles(m, list(maps.values()), f)
        xi = entering(m)
        memory = seen_through(*map(as_edem, maps.values()))
        missed = gf2.product(memory, np.concatenate([xi[B], xi[V]]))
        local = closed_forms.local_detectors(before, last, *f)
        assert is_local(*map(as_edem, maps.values())) == (not memory.any())
        return [(d, local if false else local ^ missed)]

    prove(statement)
