"""The warning for a tag, like that of `S[T]`, with which other tools mean a non-Clifford gate."""

from collections.abc import Iterable, Iterator

from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.non_clifford import tagged_gates
from edem_ref.circuits.stim_text import tag_text
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program
from edem_ref.verification.results import Check


def check_tags(target: Circuit | Gadget, subject: str) -> Iterator[Check]:
    """A warning for each circuit of the target that has such a tag, and otherwise nothing."""
    circuits: dict[str, Circuit | None]
    if isinstance(target, Circuit):
        circuits = {"": target}
    else:
        action = None if target.derived else target.action
        circuits = {" in the realization": target.realization, " in the action": action}
    for part, circuit in circuits.items():
        if circuit and (found := tagged_gates(circuit)):
            first, more = found[0], len(found) - 1
            place = f" on line {first.line}" * bool(first.line) + part
            message = (
                f"{first.name}{tag_text(first.tag)}{place} is read as plain {first.name}, but to "
                "other tools that tag makes it a non-Clifford gate, of which no result here holds"
            )
            yield Check(subject, "tags", "warning", message + f" (and {more:,} more)" * bool(more))


def tag_warnings(target: Circuit | Gadget | Program | Library, source: str = "") -> list[str]:
    """The first such warning, if there is one, for results other than those of `verify`."""
    for part in _parts(target):
        gadget = f"gadget {part.name}" if isinstance(part, Gadget) else ""
        for check in check_tags(part, ", ".join(filter(None, [source, gadget]))):
            return [": ".join(filter(None, [check.subject, check.message]))]
    return []


def _parts(target: Circuit | Gadget | Program | Library) -> Iterable[Circuit | Gadget]:
    if isinstance(target, Circuit | Gadget):
        return [target]
    programs = [target] if isinstance(target, Program) else target.programs.values()
    gadgets = target.gadget_counts if isinstance(target, Program) else target.gadgets.values()
    if any(call.written is not None for program in programs for call in program.calls):
        # The pieces keep the lines of the circuit, and their names would tell the user nothing.
        return [gadget.realization for gadget in gadgets]
    return gadgets
