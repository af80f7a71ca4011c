"""lem:detector-span-chain: the chain formula, and the finite check for every dimension."""

from itertools import islice, product

import numpy as np
import pytest
import z3

from edem_ref import Call, Program
from edem_ref.core import gf2
from edem_ref.core.affine import AffineMap
from edem_ref.core.contraction import composite_edem
from edem_ref.core.spans import chain_block, deciding_powers, distant_blocks, has_chain_span
from edem_ref.programs.unrolling import unroll
from proofs import arbitrary
from proofs.arbitrary import as_edem, edems, fault_blocks, network, without
from proofs.blocks import prove, prove_all
from proofs.solving import prove_formula

claim = pytest.mark.claim


def wide_chain(length):
    """Two wires join each call to the next."""
    return network(*(([f"a{t}", f"b{t}"], [f"a{t + 1}", f"b{t + 1}"]) for t in range(length)))


def last_from_first(program, maps):
    return fault_blocks(program, maps, composite_edem(unroll(program.lowered), maps))[-1][0]


@claim(
    "lem:detector-span-chain",
    kind="general",
    scope="the block formula equals the contraction: chains of 2 to 5 calls of any sizes",
)
def test_the_chain_formula_is_the_contraction():
    def statement(m, false, length):
        program = wide_chain(length)
        maps = edems(m, program)
        models = [as_edem(without(g, "V", "B") if false else g) for g in maps.values()]
        return [(chain_block(models), last_from_first(program, maps))]

    prove_all(statement, [5, 4, 2, 3])


@claim(
    "lem:detector-span-chain",
    kind="general",
    scope="the step of the induction on the length: the first two calls may be taken as one",
)
def test_each_further_call_multiplies_by_its_interface_transfer():
    def statement(m, false):
        program = wide_chain(4)
        maps = edems(m, program)
        first, second, *rest = map(as_edem, maps.values())
        head = Program(program.calls[:2], inputs=program.inputs, outputs=program.calls[1].outputs)
        both = as_edem(composite_edem(unroll(head.lowered), maps))
        own = chain_block([second, *rest])
        return [
            (
                chain_block([both, *rest]),
                np.hstack([chain_block([first, second, *rest]), own ^ own if false else own]),
            )
        ]

    prove(statement)


@claim(
    "lem:detector-span-chain",
    kind="general",
    scope="the blocks that `has_chain_span` looks at are those of the contraction, at the "
    "distances 1 to 6, for any sizes",
)
def test_the_loop_looks_at_the_blocks_of_the_chain():
    def statement(m, false):
        g = arbitrary.gadget("g", "a", "a")
        program = Program([Call(g, ["a"])] * 7, inputs=["a"], outputs=["a"])
        maps = edems(m, program)
        column = [
            row[0]
            for row in fault_blocks(program, maps, composite_edem(unroll(program.lowered), maps))
        ]
        looked_at = islice(distant_blocks(as_edem(maps[g])), int(false), None)
        return zip(column[1:], looked_at, strict=False)

    prove(statement)


# The interface vectors, of any dimension q. `orbit(k, x)` is T^k x, and `seen(x)` says that
# [D_B D_V] x is not zero. `hidden(n, x)` says that none of the first n powers makes x seen.
Vector = z3.DeclareSort("Vector")
T = z3.Function("T", Vector, Vector)
seen = z3.Function("seen", Vector, z3.BoolSort())
hidden = z3.Function("hidden", z3.IntSort(), Vector, z3.BoolSort())
orbit = z3.Function("orbit", z3.IntSort(), Vector, Vector)
dimension = z3.Function("dimension", z3.IntSort(), z3.IntSort())
x, b = z3.Consts("x b", Vector)
n, k, j, q, w = z3.Ints("n k j q w")


def every(claimed):
    return z3.ForAll([x], claimed)


def defined(*levels):
    """The definition of `hidden` by recursion, at the levels that a step uses."""
    return z3.And(
        [every(hidden(i + 1, x) == z3.And(z3.Not(seen(x)), hidden(i, T(x)))) for i in levels]
    )


def shrinks(i):
    return every(z3.Implies(hidden(i + 1, x), hidden(i, x)))


def stalled(i):
    return every(hidden(i + 1, x) == hidden(i, x))


def falls(i):
    """All that is used of linear algebra: a proper subspace has a smaller dimension."""
    smaller = z3.Implies(z3.And(shrinks(i), z3.Not(stalled(i))), dimension(i + 1) < dimension(i))
    return z3.And(smaller, dimension(i + 1) >= 0)


def invariant(i):
    return z3.And(shrinks(i), z3.Or(stalled(i), dimension(i) <= q - i))


@claim(
    "lem:detector-span-chain",
    kind="general",
    about="formula",
    scope="for every dimension q, the vectors that the first n powers hide form a chain of "
    "subspaces that has stopped by n = q",
)
def test_the_chain_of_kernels_stops():
    start = {"nothing is asked": every(hidden(0, x)), "the whole space": dimension(0) == q}
    prove_formula(start, invariant(0), needing=list(start))
    step = {"so far": invariant(n), "definition": defined(n, n + 1), "dimension": falls(n)}
    prove_formula(step, invariant(n + 1), needing=list(step))
    end = {"invariant": invariant(q), "dimension": falls(q)}
    prove_formula(end, stalled(q), needing=list(end))


@claim(
    "lem:detector-span-chain",
    kind="general",
    scope="for every q and w, if the blocks in the range of `deciding_powers` are zero then all "
    "from w on are, and it asks for no other",
)
def test_the_powers_that_are_tried_decide_all():
    first, stop = deciding_powers(w, q)
    sizes = z3.And(q >= 0, w >= 0)

    def moves(i):
        return orbit(i + 1, b) == T(orbit(i, b))

    # Counting j up from 0 to q: the last j of the powers that are tried hide their vector.
    def hides_the_rest(i):
        return hidden(i, orbit(w + q - i, b))

    def passed(i):
        return z3.Implies(z3.And(first <= i, i < stop), z3.Not(seen(orbit(i, b))))

    start = {"nothing is asked": every(hidden(0, x))}
    prove_formula(start, hides_the_rest(0), needing=list(start))
    step = {
        "so far": z3.And(sizes, j >= 0, j < q, hides_the_rest(j)),
        "definition": z3.And(defined(j), moves(w + q - j - 1)),
        "tried": passed(w + q - j - 1),
    }
    prove_formula(step, hides_the_rest(j + 1), needing=list(step))

    # So T^w b is in the subspace at which the chain has stopped, and no later power leaves that.
    onwards = {
        "so far": hidden(q, orbit(k, b)),
        "definition": z3.And(defined(q), moves(k)),
        "the chain has stopped": stalled(q),
    }
    unseen = z3.And(z3.Not(seen(orbit(k, b))), hidden(q, orbit(k + 1, b)))
    prove_formula(onwards, unseen, needing=list(onwards))
    prove_formula({"tried": z3.And(first <= k, k < stop)}, k >= w, needing=["tried"])


def shift_register(feedback, start):
    """The call whose block at the power k is term k of a linear recurrence."""
    size = len(start)
    transfer = np.vstack([np.eye(size - 1, size, 1, np.uint8), gf2.bits([feedback])])
    B, V = ("B", 0), ("V", 0)
    blocks = {(B, B): transfer, (B, "F"): gf2.bits([start]).T, ("D", B): gf2.identity(size)[:1]}
    return as_edem(AffineMap({"F": 1, B: size, V: 0}, {"D": 1, B: size, V: 0}, blocks))


@claim(
    "lem:detector-span-chain",
    kind="bounded",
    scope="`has_chain_span` on every sequence that an entry of the blocks can follow with a "
    "transfer of dimension up to 4, for w up to 4",
)
@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_the_loop_decides_every_short_recurrence(size):
    for feedback, start in product(product((0, 1), repeat=size), repeat=2):
        g, terms = shift_register(feedback, start), list(start)
        # The register has 2^size states, so these terms include a whole period.
        for _ in range(4 + 2**size):
            terms.append(sum(a & c for a, c in zip(feedback, terms[-size:], strict=True)) % 2)
        for span in range(5):
            assert has_chain_span(g, span) == (not any(terms[span:])), (feedback, start, span)
