"""Queries decided by elimination, which is quicker than z3 and names every failure."""

from dataclasses import replace

import numpy as np

from edem_ref.core.span import Span


def failures(query):
    """The conclusions that do not follow. The hypotheses must not imply 1 = 0."""
    implied = Span(query.hypotheses)
    assert 1 not in implied
    return [name for name, form in query.conclusions.items() if form not in implied]


def flipped(linear, output, input, place):
    block = linear.matrix([output], [input])
    block[place] ^= 1
    return replace(linear, blocks={**linear.blocks, (output, input): block})


def entries(linear):
    for output, rows in linear.outputs.items():
        for input, columns in linear.inputs.items():
            yield from ((output, input, place) for place in np.ndindex(rows, columns))
