"""Gadget libraries: named codes, gadgets and programs."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from edem_ref.arguments import members, require_choice, require_kind
from edem_ref.errors import InputError
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.program import Program

Named = TypeVar("Named", Code, Gadget, Program)


class Library:
    """An instruction set with its programs, each under its name.

    The gadgets and programs that the given ones call, and the codes at their ports, are included.
    Two different objects with one name are told apart by a number.
    """

    def __init__(
        self,
        *,
        codes: Iterable[Code] | Mapping[str, Code] = (),
        gadgets: Iterable[Gadget] | Mapping[str, Gadget] = (),
        programs: Iterable[Program] | Mapping[str, Program] = (),
        name: str = "library",
    ) -> None:
        require_kind(name, str, "name")
        self.name = name
        given = list(members(programs, Program, "programs"))
        all_gadgets = dict.fromkeys(members(gadgets, Gadget, "gadgets"))
        all_programs = dict.fromkeys(given)
        for program in given:  # The list grows as inner programs are found.
            for call in program.calls:
                if call.condition is not None:
                    continue
                if isinstance(call.gadget, Gadget):
                    all_gadgets.setdefault(call.gadget)
                elif isinstance(call.gadget, Program) and call.gadget not in all_programs:
                    all_programs[call.gadget] = None
                    given.append(call.gadget)
        at_ports = (port.code for gadget in all_gadgets for port in gadget.inputs + gadget.outputs)
        # Calls name gadgets and programs alike, so the two share their names.
        taken: set[str] = set()
        self._programs = _by_name(all_programs, taken)
        self._gadgets = _by_name(all_gadgets, taken)
        self._codes = _by_name(dict.fromkeys([*members(codes, Code, "codes"), *at_ports]), set())

    @property
    def codes(self) -> Mapping[str, Code]:
        return self._codes

    @property
    def gadgets(self) -> Mapping[str, Gadget]:
        return self._gadgets

    @property
    def programs(self) -> Mapping[str, Program]:
        return self._programs

    def __repr__(self) -> str:
        return f"<Library {self.name!r}>"

    def program(
        self, name: str | None = None, *, rounds: int | None = None, basis: str | None = None
    ) -> Program:
        """The program of that name; the name may be left out where there is no choice.

        `rounds` and `basis` are for the experiments of a built-in family.
        """
        if rounds is not None or basis is not None:
            raise InputError("rounds and basis apply only to a built-in family, like surface:5")
        if name is not None:
            require_choice("program", name, self.programs)
            return self.programs[name]
        called = {call.gadget for program in self.programs.values() for call in program.calls}
        outermost = [key for key, program in self.programs.items() if program not in called]
        choices = [key for key, program in self.programs.items() if program.closed] or outermost
        if len(choices) > 1 and len(outermost) == 1:
            choices = outermost
        if not choices:
            raise InputError("the library has no program")
        if len(choices) > 1:
            raise InputError(f"choose a program with --program: {', '.join(choices)}")
        return self.programs[choices[0]]


def _by_name(items: Iterable[Named], taken: set[str]) -> dict[str, Named]:
    named = {}
    for item in items:
        name, number = item.name, 1
        while name in taken:
            number += 1
            name = f"{item.name}_{number}"
        taken.add(name)
        named[name] = item
    return named
