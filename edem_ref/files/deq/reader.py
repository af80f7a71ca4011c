"""From a `.deq` file to a library."""

from collections.abc import Callable
from pathlib import Path

from deqagram import GadgetStatement

from edem_ref import limits
from edem_ref.errors import InputError, unknown_name
from edem_ref.files.deq.bodies import Body
from edem_ref.files.deq.gadgets import build_code, build_gadget, build_repropagated
from edem_ref.files.deq.programs import ProgramReader
from edem_ref.files.deq.routines import with_assertions
from edem_ref.files.deq.sources import Written, read_definitions
from edem_ref.files.deq.steps import Routine
from edem_ref.files.text import PathLike
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.origins import Tie
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program


def read_deq(path: PathLike, noisy: Callable[[Gadget], Gadget] | None = None) -> Library:
    """The codes, gadgets and programs of the file and of all that it imports.

    `noisy` adds noise to each GADGET as it is written, before any @REPROPAGATE joins it to others.
    """
    if not (definitions := read_definitions(Path(path))):
        raise InputError("the file has no CODE, GADGET, COMPOSE or PROGRAM")
    return _Reader(definitions, noisy).library(str(path))


class _Reader:
    def __init__(
        self, definitions: dict[str, Written], noisy: Callable[[Gadget], Gadget] | None
    ) -> None:
        self._noisy = noisy
        self._callable = {name: w for name, w in definitions.items() if w.keyword != "CODE"}
        self._codes: dict[str, Code] = {}
        self._routines: dict[str, Routine] = {}
        self._callers: list[str] = []
        self._called: set[str] = set()
        self._without_ports: list[str] = []
        for name, written in definitions.items():
            if written.keyword == "CODE":
                with written.place.blamed():
                    self._codes[name] = build_code(written)

    def library(self, name: str) -> Library:
        routines = [self._routine(key) for key in self._callable]
        for key in self._without_ports:
            if key not in self._called:
                self._require_checkable(key)
        return Library(
            codes=self._codes.values(),
            gadgets=[r.callee for r in routines if isinstance(r.callee, Gadget)],
            programs=[with_assertions(r) for r in routines if isinstance(r.callee, Program)],
            name=name,
        )

    def _require_checkable(self, name: str) -> None:
        """A mistyped wire would leave the program open, and its assertions unchecked."""
        program, assertions, *_ = self._routines[name]
        if assertions and isinstance(program, Program) and not program.closed:
            wire = (program.inputs or program.outputs)[0]
            never = "prepared" if program.inputs else "measured"
            raise self._callable[name].place.error(
                f"wire {wire} of {name!r} is never {never}, so its assertions cannot be checked"
            )

    def _look_up(self, name: str) -> Routine:
        if name not in self._callable:
            raise InputError(unknown_name("gadget", name, self._callable))
        if name in self._callers:
            circle = " > ".join((*self._callers[self._callers.index(name) :], name))
            raise InputError(f"{name!r} calls itself: {circle}")
        if (self._callable[self._callers[-1]].keyword, self._callable[name].keyword) == (
            "COMPOSE",
            "PROGRAM",
        ):
            raise InputError(f"{name!r} is a PROGRAM, which a COMPOSE cannot call")
        limits.NESTING.check(len(self._callers) + 1, f"{self._callers[0]!r} reaches")
        self._called.add(name)
        return self._routine(name)

    def _routine(self, name: str) -> Routine:
        if name not in self._routines:
            written = self._callable[name]
            self._callers.append(name)
            with written.place.blamed():
                build = self._gadget if written.keyword == "GADGET" else self._program
                self._routines[name] = build(written)
            self._callers.pop()
        return self._routines[name]

    def _gadget(self, written: Written) -> Routine:
        body = Body(written, self._codes)
        conditionals = (note.place for note in body.notes(GadgetStatement.Conditional))
        gadget = build_gadget(written, body)
        if self._noisy:
            gadget, origin = self._noisy(gadget), gadget.origin
            gadget.origin = origin
        return Routine(gadget, conditional=next(conditionals, None))

    def _program(self, written: Written) -> Routine:
        reader = ProgramReader(written, self._codes, self._look_up)
        routine = reader.routine()
        if not reader.declares_ports:
            self._without_ports.append(written.name)
        if not written.decorated("REPROPAGATE"):
            return routine
        if routine.conditional:
            raise InputError(
                f"@REPROPAGATE derives the frame from the circuit alone, so it would lose the "
                f"CONDITIONAL at {routine.conditional}; remove one of the two"
            )
        program, tie = routine.callee, routine.tie
        assert isinstance(program, Program)
        if program.unrolled_length > program.folded_length:
            tie = Tie(written.place, "@REPROPAGATE makes one gadget of its loops")
        return Routine(build_repropagated(program, written.place), tie=tie)
