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

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from edem_ref.core.span import set_bits
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.randomness import random_without_frames
from edem_ref.programs.resolving import Resolution
from edem_ref.programs.unrolling import NamedCalls, unroll

if TYPE_CHECKING:
    from edem_ref.programs.program import Program


class Rows:
    """For the logical outcomes of a program. Sets of them are masks."""

    def __init__(self, program: Program) -> None:
        self._program, self._written = program, program.lowered

    @cached_property
    def _literal(self) -> Resolution:
        return Resolution(self._written)

    @cached_property
    def excused(self) -> int:
        program = self._program
        givers = (g for g in program.gadget_counts if g.num_outcomes and g.outputs)
        if not program.framed or not any(givers):
            return 0
        naming = Resolution(self._written, excused=self._literal.changed).naming_their_signs
        naming &= ~random_without_frames(self._written, naming)
        return naming and random_without_frames(self._literal.lowered, naming)

    @cached_property
    def shortened(self) -> int:
        """Those to which detectors are added."""
        if not self._program.framed or self._program.declares_frames:
            return 0
        return self._literal.changed & ~random_without_frames(self._written, self._literal.changed)

    @property
    def chosen(self) -> list[int]:
        """Those whose row is not just the sum of their corrected terms."""
        return list(set_bits(self.shortened | self.excused))

    @cached_property
    def _meant(self) -> Resolution:
        return Resolution(self._written, excused=self.excused) if self.excused else self._literal

    @property
    def corrected(self) -> Lowered:
        """A plan without frames whose observables are the meant ones, constants included."""
        return self._meant.lowered if self._program.framed else self._written

    def as_read(self) -> NamedCalls:
        """The program's calls, where an excused observable lacks the terms that name a sign."""
        calls, excused = unroll(self._written), self.excused
        if not excused:
            return calls
        read, sites = unroll(self._meant.without_named_signs), []
        for site, twin in zip(calls.sites, read.sites, strict=True):
            taps = {k: mask & ~excused | twin.taps.get(k, 0) for k, mask in site.taps.items()}
            sites.append(replace(site, taps=taps))
        return replace(calls, sites=sites, constants=calls.constants & ~excused | read.constants)

    @cached_property
    def resolved(self) -> Lowered:
        """A plan whose observables are the rows, once any frames that it has are ignored."""
        program = self._program
        if not program.framed:
            return self._written
        found = self._meant
        if self.shortened:
            found = Resolution(self._written, shortened=self.shortened, excused=self.excused)
        return found.lowered if found.changed or program.declares_frames else self._written
