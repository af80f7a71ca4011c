"""Detector spans (eq:bounded-detector-span): of a program, of a chain, and of extraction cycles."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, islice, pairwise

import numpy as np

from edem_ref.core import gf2
from edem_ref.core.edem import Edem
from edem_ref.core.gf2 import Bits
from edem_ref.core.unrolled import Op, Unrolled
from edem_ref.errors import InputError


def call_blocks(program: Unrolled[Op], D_F: Bits, O_F: Bits) -> dict[tuple[int, int], Bits]:
    """The blocks that are not zero: `(t, s)` takes the faults of call `s` to the detectors of `t`.

    The observables count as the detectors of one more call, after the last.
    """
    calls = [site.operation for site in program.sites]
    rows = np.split(np.vstack([D_F, O_F]), [*accumulate(g.num_detectors for g in calls)])
    ends = list(accumulate((g.num_faults for g in calls), initial=0))
    return {
        (t, s): row[:, start:stop]
        for t, row in enumerate(rows)
        for s, (start, stop) in enumerate(pairwise(ends))
        if row[:, start:stop].any()
    }


def distances(program: Unrolled[Op]) -> dict[tuple[int, int], int]:
    """At `(t, s)`, the number of wires on a shortest path from call `s` to call `t`, if any."""
    reaching: dict[int, dict[int, int]] = {}
    found: dict[tuple[int, int], int] = {}
    for t, site in enumerate(program.sites):
        own = {t: 0}
        for wire in site.inputs:
            for s, distance in reaching.pop(wire, {}).items():
                own[s] = min(own.get(s, distance + 1), distance + 1)
        reaching |= dict.fromkeys(site.outputs, own)
        found |= {(t, s): distance for s, distance in own.items()}
    return found


def interface_transfer(g: Edem) -> Bits:
    """T, from the incoming to the outgoing (b, Δv) without faults (eq:interface-transfer)."""
    return np.block([[g.B_B, gf2.zeros(len(g.B_B), g.V_V.shape[1])], [g.V_B, g.V_V]])


def chain_block(chain: Sequence[Edem]) -> Bits:
    """From the faults of the first call to the detectors of the last (eq:chain-block-entry)."""
    s, *between, t = chain
    transfers = map(interface_transfer, reversed(between))
    return gf2.product(np.hstack([t.D_B, t.D_V]), *transfers, np.vstack([s.B_F, s.V_F]))


def distant_blocks(g: Edem) -> Iterator[Bits]:
    """[D_B D_V] T^k [B_F; V_F] for k = 0, 1, ...: a chain's blocks at the distance k + 1."""
    T, seen = interface_transfer(g), np.hstack([g.D_B, g.D_V])
    while True:
        yield gf2.product(seen, np.vstack([g.B_F, g.V_F]))
        seen = gf2.product(seen, T)


def deciding_powers(w: int, q: int) -> tuple[int, int]:
    """The range of k whose blocks, if they are zero, make all from k = w on zero.

    The vectors on which the first n of these powers of a q by q transfer are not seen form a
    subspace. It shrinks as n grows, and stays once it has stalled, so it is final by n = q.
    """
    return w, w + q


def has_chain_span(g: Edem, w: int) -> bool:
    """Whether chains of one gadget, of any length, have span `w` (eq:chain-span-criterion).

    This is lem:detector-span-chain.

    >>> import edem_ref
    >>> extract = edem_ref.edem(edem_ref.load("surface:3").gadgets["extract"])
    >>> has_chain_span(extract, 0), has_chain_span(extract, 1)
    (False, True)
    """
    q, taken = interface_transfer(g).shape
    if q != taken:
        raise InputError("only a gadget that gives back the codes it takes makes a chain")
    return not any(block.any() for block in islice(distant_blocks(g), *deciding_powers(w, q)))


def seen_through(earlier: Edem, later: Edem) -> Bits:
    """From the (b, Δv) that enter the earlier of two calls to the detectors of the later."""
    return gf2.product(np.hstack([later.D_B, later.D_V]), interface_transfer(earlier))


def is_local(earlier: Edem, later: Edem) -> bool:
    """Whether the later call's detectors are blind to all that entered the earlier call.

    For a `Cycle` this is Q A + P C = 0 (eq:generalized-se-locality-condition). A phase that passes
    virtual syndromes on needs P V_V = 0 as well.

    >>> import edem_ref
    >>> extract = edem_ref.edem(edem_ref.load("toric:2").gadgets["extract"])
    >>> is_local(extract, extract)
    True
    """
    return not seen_through(earlier, later).any()
