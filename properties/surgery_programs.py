"""Random closed programs of lattice surgery, with loops, inner programs and conditional Paulis."""

from itertools import count
from typing import NamedTuple

import numpy as np

from edem_ref import Call, ConditionalPauli, Program
from edem_ref.core import gf2
from edem_ref.oracle.generators.choices import Choices
from properties.budget import SCALE
from properties.meaning_judge import Meaning
from properties.rewrites import some_sum, terms_of
from properties.surgery_gadgets import Workshop


class Example(NamedTuple):
    """The observables of `program` are 0. The `doubtful` ones may also be 1 or random."""

    choices: Choices
    program: Program
    doubtful: list[str]


def seeds(number):
    return range(max(1, round(number * SCALE)))


def assert_shares(tally, **shares):
    """At least these shares of the `examples` in the tally have each feature."""
    rare = [name for name, share in shares.items() if tally[name] < share * tally["examples"]]
    assert not rare, tally


def loop_counts(program):
    """The repetitions of each loop, also of those in inner programs."""
    counts = ()
    for call in program.calls:
        counts += (call.repeat,) * (call.repeat > 1)
        counts += loop_counts(call.gadget) if isinstance(call.gadget, Program) else ()
    return counts


def example(name, seed, *, loops=(0, 1, 1)):
    """`loops` has the numbers of loops to choose from. Even seeds have only signs as frames."""
    choices = Choices.seeded(name, seed)
    wanted = choices.pick(loops)
    while True:
        author = _Author(choices, seed % 2 == 1, wanted)
        program = Program(author.closed(), observables=[], name="main")
        zero, doubtful = _observables(choices, program)
        if zero and not author.loops:
            return Example(choices, program.replace(observables=zero), doubtful)


class _Author:
    def __init__(self, choices, corrections, loops):
        self.choices, self.corrections, self.loops = choices, corrections, loops
        self.shop, self.numbers = Workshop(choices, byproducts=corrections), count()

    def call(self, callee, inputs, outputs, repeat=1):
        return Call(callee, inputs, outputs, name=f"c{next(self.numbers)}", repeat=repeat)

    def basis(self):
        return self.choices.pick("ZZZZZX")

    def closed(self):
        live = {block: self.shop.patch() for block in "abc"[: self.choices.pick([2, 2, 2, 3])]}
        steps = [
            self.call(self.shop.prepare(patch, self.choices.pick("ZZX")), [], [block])
            for block, patch in live.items()
        ]
        for _ in range(self.choices.between(2, 5)):
            self.step(steps, live, nested=False)
        for block in self.choices.shuffled([*live]):
            steps.append(self.call(self.shop.read(live.pop(block), self.basis()), [block], []))
            self.condition(steps, live)
        return steps

    def step(self, steps, live, nested):
        merged = [block for block, patch in live.items() if patch.parts]
        kinds = ["keep", *["keep" if nested else "inner"] * 2, *["split"] * 2 * bool(merged)]
        match self.choices.pick(kinds + ["merge"] * (len(live) > 1) * (1 if merged else 4)):
            case "keep":
                block, repeat = self.choices.pick([*live]), self.repeat(self.choices.one_in(3))
                gadget = self.shop.keep(
                    live[block], self.basis(), telling=repeat > 1 and not self.choices.one_in(3)
                )
                steps.append(self.call(gadget, [block], [block], repeat))
            case "merge":
                blocks = self.choices.sample([*live], 2)
                gadget, live["".join(blocks)] = self.shop.merge(*map(live.pop, blocks))
                steps.append(self.call(gadget, blocks, ["".join(blocks)]))
            case "split":
                patch = live.pop(block := self.choices.pick(merged))
                at = _num_parts(patch.parts[0])
                live.update(zip([block[:at], block[at:]], patch.parts, strict=True))
                steps.append(self.call(self.shop.split(patch), [block], [block[:at], block[at:]]))
            case "inner":
                steps.append(self.inner(live))
        self.condition(steps, live)

    def repeat(self, once):
        if once or not self.loops:
            return 1
        self.loops -= 1
        return self.choices.pick([2, 3, 7, 8, 9, 10])

    def inner(self, live):
        """It is repeated only if it leaves the blocks as it found them, and has no loop."""
        before, loops, steps = dict(live), self.loops, []
        for _ in range(self.choices.between(1, 2)):
            self.step(steps, live, nested=True)
        terms, observables = terms_of(self.choices, steps), None
        if not self.choices.one_in(5):
            observables = [some_sum(self.choices, terms) for _ in range(2)]
            observables += self.choices.sample(terms, 1) + self.choices.sample(_in_loops(terms), 2)
        same, touched = live == before, _touched(steps)
        inputs = [block for block in before if block in touched]
        outputs = inputs if same else [block for block in live if block in touched]
        name, repeat = f"inner{next(self.numbers)}", self.repeat(not same or self.loops < loops)
        inner = Program(steps, inputs=inputs, outputs=outputs, observables=observables, name=name)
        return self.call(inner, inputs, outputs, repeat)

    def condition(self, steps, live):
        blocks = [block for block in live if block in _touched(steps)]
        if self.corrections and blocks and self.choices.one_in(3):
            terms = terms_of(self.choices, steps)
            when = some_sum(self.choices, self.choices.pick([terms, _in_loops(terms)]))
            pauli = self.choices.pick(["X0", "X0", "Y0", "Z0"])
            steps.append(ConditionalPauli(pauli, self.choices.pick(blocks), when=when))


def _in_loops(terms):
    """Those that name a repetition, if there are any."""
    return [term for term in terms if "[" in term] or terms


def _touched(steps):
    return {b for step in steps if isinstance(step, Call) for b in (*step.inputs, *step.outputs)}


def _num_parts(patch):
    """A block's name has one letter for each."""
    return sum(map(_num_parts, patch.parts)) or 1


def _observables(choices, program):
    """Sums that are 0. Then one that is 1, some that are constant if uncorrected, and any sum."""
    terms = choices.shuffled(terms_of(choices, program.calls))
    meaning, names = Meaning(program.replace(observables=terms)), np.array([*terms, "1"])
    meant, raw = (
        [[*names[row == 1]] for row in gf2.kernel(np.insert(values, len(terms), 1, axis=1))]
        for values in (meaning.sums(meaning.runs), meaning.sums(meaning.raw_runs))
    )
    # With a whole basis, a strict verification can pass.
    zero = meant if choices.one_in(2) else [[*a, *b] for a, b in choices.some(_pairs(meant), 2)]
    doubtful = [[*own, "1"] for own in choices.sample(meant, 1)]
    doubtful += choices.sample([own for own in raw if own not in meant], 3)
    for own in zero:
        own += [choices.pick(_in_loops(terms))] * 2 if choices.one_in(3) else []
    return [*map(" + ".join, zero)], [*map(" + ".join, doubtful), some_sum(choices, terms)]


def _pairs(sums):
    return [(own, other) for number, own in enumerate(sums) for other in [[], *sums[:number]]]
