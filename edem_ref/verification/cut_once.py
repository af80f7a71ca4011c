"""A Stim circuit that several steps of `verify` need as gadgets."""

from functools import cached_property

from edem_ref.circuits.instructions import Circuit
from edem_ref.engines import cut
from edem_ref.errors import EdemError
from edem_ref.programs.library import Library


class CutOnce:
    """A circuit that is cut into rounds when a step first asks for its pieces, and never again."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit

    def pieces(self) -> Library:
        """The library with the cut circuit as its one program. Raises what `cut` raised."""
        if isinstance(self._attempt, EdemError):
            raise self._attempt
        return self._attempt

    @cached_property
    def _attempt(self) -> Library | EdemError:
        try:
            return Library(programs=[cut(self.circuit)])
        except EdemError as error:
            return error
