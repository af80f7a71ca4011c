"""The cutting lemma and its hypotheses, written once for any model of the spaces at a cut.

A model `c` has `every` and `some` over its spaces, `add` and `zero` in them, and the relations
below. z3 takes one in which all these are unknown, and a real circuit gives a finite one.

    first     the affine parities of the first circuit's outcomes m1
    second    the linear parities of the second circuit's outcomes m2
    recorded  the affine parities of the compressor's bits s
    pauli     the Paulis on the qubits that the compressor keeps

    substituted(w)        w, with CM(m1) in place of s
    of_first(a1)          a1 is a detector of the first circuit
    of_second(w, a2)      w + a2 is one of the expander and the second circuit
    of_both(a1, a2)       a1 + a2 is one of the two circuits
    of_all_four(a1, a2)   the same, with the compressor and the expander between them
    prepares(P, w, a1)    after the compressor, P has the sign w + a1
    measures(P, w, a2)    the expander and the second circuit measure P, with the outcome w + a2
"""

# Each law says that its function is true of all members of the spaces that are listed.
OF_THE_COMPRESSOR = {
    "its outcomes are CM(m1)": (
        ["recorded", "first"],
        lambda c, w, a1: (
            c.prepares(c.zero("pauli"), w, a1) == c.of_first(c.add(a1, c.substituted(w)))
        ),
    ),
    "no stabilizer remains": (
        ["pauli", "recorded", "first"],
        lambda c, P, w, a1: c.implies(c.prepares(P, w, a1), c.zero("pauli") == P),
    ),
    "expanding undoes it": (
        ["first", "second"],
        lambda c, a1, a2: c.of_all_four(a1, a2) == c.of_both(a1, a2),
    ),
    "the expander takes any s": (
        ["recorded"],
        lambda c, w: c.implies(c.of_second(w, c.zero("second")), w == c.zero("recorded")),
    ),
}

OF_ANY_CIRCUITS = {
    "thm:boundary-observable": (
        ["first", "second"],
        lambda c, a1, a2: (
            c.of_all_four(a1, a2)
            == c.some(
                ["pauli", "recorded"],
                lambda P, w: c.both(c.prepares(P, w, a1), c.measures(P, w, a2)),
            )
        ),
    ),
    "a detector measures the identity": (
        ["recorded", "second"],
        lambda c, w, a2: c.of_second(w, a2) == c.measures(c.zero("pauli"), w, a2),
    ),
    "sums of detectors are detectors": (
        ["recorded", "second", "recorded", "second"],
        lambda c, w, a2, u, b2: c.implies(
            c.both(c.of_second(w, a2), c.of_second(u, b2)), c.of_second(c.add(w, u), c.add(a2, b2))
        ),
    ),
}

LEMMA = {
    # The parts are d1 = a1 + substituted(w) and d2 = w + a2, so w is all that there is to choose.
    "existence": (
        ["first", "second"],
        lambda c, a1, a2: (
            c.of_both(a1, a2)
            == c.some(
                ["recorded"],
                lambda w: c.both(c.of_first(c.add(a1, c.substituted(w))), c.of_second(w, a2)),
            )
        ),
    ),
    "uniqueness": (
        ["recorded", "recorded", "second"],
        lambda c, w, u, a2: c.implies(c.both(c.of_second(w, a2), c.of_second(u, a2)), w == u),
    ),
}


def stated(c, laws):
    """Each law as the model `c` reads it."""
    return {
        name: c.every(spaces, lambda *members, law=law: law(c, *members))
        for name, (spaces, law) in laws.items()
    }
