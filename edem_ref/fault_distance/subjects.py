"""What a question of distance is about: a program, which may be the pieces of a user's circuit."""

from typing import NamedTuple

from edem_ref.circuits.instructions import Circuit
from edem_ref.engines import cut
from edem_ref.programs.program import Program


class Subject(NamedTuple):
    """The `program` is searched. If it was cut from a `circuit`, the answer speaks of that."""

    program: Program
    circuit: Circuit | None = None

    @staticmethod
    def of(target: Circuit | Program) -> "Subject":
        return Subject(target) if isinstance(target, Program) else Subject(cut(target), target)

    @property
    def name(self) -> str:
        return f"program {self.program.name!r}" if self.circuit is None else "the circuit"
