"""A plan without conditional Paulis as a program again, for users who walk or save it."""

from functools import cache
from typing import TYPE_CHECKING, Any

from edem_ref.core.plan import Apply, Loop, Node, Serial, Step, Taps
from edem_ref.core.span import set_bits
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.observable import Observable, Term

if TYPE_CHECKING:
    from edem_ref.programs.program import Program


def raised(lowered: Lowered) -> "Program":
    plan, sources = lowered.plan, lowered.sources

    @cache
    def program(serial: Serial[Gadget], name: str) -> "tuple[Program, Taps]":
        """With the observable that each of its outcomes adds to."""
        calls, terms = [], dict[int, list[Term]]()
        for index, step in enumerate(serial.steps):
            made, taps = call(step, f"call{index}", name)
            calls.append(made)
            for outcome, mask in taps.items():
                term = Term(f"call{index}", outcome, None if made.repeat == 1 else "*")
                for k in set_bits(mask):
                    terms.setdefault(k, []).append(term)
        whole = serial is plan.body
        used = range(plan.num_observables) if whole else sorted(terms)
        sums = [Observable((*terms.get(k, ()),), whole * plan.constants >> k & 1) for k in used]
        ends = {"inputs": _blocks(serial.inputs), "outputs": _blocks(serial.outputs)}
        copy = lowered.program.replace(
            calls=calls, observables=sums, name=name, distance=None, **ends
        )
        return copy, {outcome: 1 << k for outcome, k in enumerate(used)}

    def call(step: Step[Gadget], name: str, outer: str) -> "tuple[Call, Taps]":
        node: Node[Gadget] = step.node
        blocks, repeat = (_blocks(step.inputs), _blocks(step.outputs)), 1
        if isinstance(node, Loop):
            callee, repeat = sources[node].call.gadget, node.count
            if not repeat:  # It may be all that tells the code of an input.
                return Call(callee, *blocks, repeat=0), {}
            node, outer = node.body, callee.name
        if isinstance(node, Apply):
            kept = vars(sources[node].call) | {"name": name, "repeat": repeat}
            own: dict[str, Any] = {key: kept[key] for key in _KEPT}
            return Call(node.operation, *blocks, **own), node.taps
        assert isinstance(node, Serial)
        inner, taps = program(node, sources[node].call.gadget.name if node in sources else outer)
        shift = lowered.shift_after(node)
        return Call(inner, *blocks, name=name, repeat=repeat, shift=shift), taps

    whole = program(plan.body, lowered.program.name)[0]
    # So its calls keep the labels that the user knows.
    vars(whole)["lowered"] = lowered
    return whole


_KEPT = ("name", "repeat", "coordinates", "shift", "written", "order", "tags", "outcome_tags")


def _blocks(places: tuple[int, ...]) -> list[str]:
    return [f"block{place}" for place in places]
