"""Which parity of raw outcomes stands for each observable, in models and in flat circuits.

An observable means the sum of its logical outcomes, each corrected by its frame. Two things are
decided here, and nowhere else.

* Its row in a model is that parity plus a sum of declared detectors, which no undetected error
  flips. Where a program has only signs in its frames, and the observable is deterministic as it is
  written, the sum takes away as much of the correction as it can. Usually that is all of it.
* Release 0.1.0 tracked no signs, so an observable had to name a random one among its terms. The
  frame now adds that sign a second time. Such an observable is *excused*: it is read without those
  terms. All others that are random stay so.
"""

from functools import cached_property
from typing import Generic

from edem_ref.algebra.span import set_bits, vector_of
from edem_ref.programs.network import Network, SomeNetwork
from edem_ref.programs.randomness import random_without_frames
from edem_ref.programs.resolving import Resolution


class Rows(Generic[SomeNetwork]):
    """For the logical outcomes of a program. Sets of them are masks."""

    def __init__(self, program: SomeNetwork) -> None:
        self._program = program

    @cached_property
    def _literal(self) -> Resolution[SomeNetwork]:
        return Resolution(self._program)

    @cached_property
    def excused(self) -> int:
        program = self._program
        givers = (g for g in program.gadget_counts if g.num_outcomes and g.outputs)
        if not program.framed or not any(givers):
            return 0
        naming = Resolution(program, excused=self._literal.changed).naming_their_signs
        naming &= ~_random(program, naming)
        return naming and _random(self._literal.program, naming)

    @cached_property
    def shortened(self) -> int:
        """Those to which detectors are added."""
        if not self._program.framed or self._program.declares_frames:
            return 0
        return self._literal.changed & ~_random(self._program, self._literal.changed)

    @property
    def chosen(self) -> list[int]:
        """Those whose row is not just the sum of their corrected terms."""
        return list(set_bits(self.shortened | self.excused))

    @cached_property
    def _meant(self) -> Resolution[SomeNetwork]:
        return Resolution(self._program, excused=self.excused) if self.excused else self._literal

    @property
    def corrected(self) -> SomeNetwork:
        """A program without frames whose observables are the meant ones, constants included."""
        return self._meant.program if self._program.framed else self._program

    @property
    def excused_terms(self) -> SomeNetwork:
        """A program of the same calls, whose observable is an excused one as it is read, or 0."""
        return self._meant.without_named_signs

    @cached_property
    def resolved(self) -> SomeNetwork:
        """A program whose observables are the rows, once any frames that it has are ignored."""
        program = self._program
        if not program.framed:
            return program
        found = self._meant
        if self.shortened:
            found = Resolution(program, shortened=self.shortened, excused=self.excused)
        return found.program if found.changed or program.declares_frames else program


def _random(program: Network, among: int) -> int:
    return among and vector_of(random_without_frames(program, list(set_bits(among))))
