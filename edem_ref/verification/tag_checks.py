"""The warning for a tag, like that of `S[T]`, with which other tools mean a non-Clifford gate."""

from collections.abc import Iterator

from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.non_clifford import tagged_gates
from edem_ref.circuits.stim_text import tag_text
from edem_ref.gadgets.gadget import Gadget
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
