"""Saying what a gadget does, and what it should declare, in lines for a library file."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from edem_ref.core.pauli import Pauli
from edem_ref.gadgets.inference import Inference
from edem_ref.gadgets.sandwich import Sandwich
from edem_ref.verification.results import Witness

# On the ports of a gadget together. Nobody reads a longer list of flows.
_MOST_LOGICAL_QUBITS = 100


def flow_text(before: Pauli, after: Pauli, terms: Iterable[str], constant: int) -> str:
    """Much as Stim writes a flow.

    >>> flow_text(Pauli.on("Z", 0), Pauli(), ["outcomes[1]"], constant=1)
    'Z0 -> -I xor outcomes[1]'
    """
    parts = [str(-after if constant else after), *terms]
    return f"{before} -> {' xor '.join(parts[1:] if parts[0] == 'I' and parts[1:] else parts)}"


def file_lines(fields: Mapping[str, Any]) -> list[str]:
    """In TOML. An empty list or table is left out.

    >>> file_lines({"outcomes": [], "byproduct": {"X0*X1": "m0", "Z0": "m1"}})
    ['byproduct = { "X0*X1" = "m0", Z0 = "m1" }']
    """

    def text(value: Any) -> str:
        if not isinstance(value, dict):
            return json.dumps(value)
        pairs = (f"{key if key.isalnum() else text(key)} = {text(v)}" for key, v in value.items())
        return f"{{ {', '.join(pairs)} }}"

    return [f"{key} = {text(value)}" for key, value in fields.items() if value not in ([], {})]


def inference_of(sandwich: Sandwich) -> Inference | None:
    """None if there is no channel to describe, or one that is too large to read."""
    gadget = sandwich.gadget
    size = sum(code.num_logical for code in gadget.input_codes + gadget.output_codes)
    if sandwich.probed or gadget.piece or size > _MOST_LOGICAL_QUBITS:
        return None
    return Inference(sandwich)


def flows_found(inference: Inference) -> Witness:
    """The logical flows, with their signs in the outcomes of the realization."""
    flows = [
        flow_text(before, after, (f"m{m}" for m in sorted(sign.outcomes)), sign.constant)
        for before, after, sign in inference.flows()
    ]
    measures = [f"{pauli} as {parity}" for pauli, parity in inference.measured.items()]
    return {key: found for key, found in (("flows", flows), ("measures", measures)) if found}


def claims_to_paste(inference: Inference) -> list[str]:
    """With the outcomes that the gadget declares, if it declares any."""
    outcomes = inference.sandwich.gadget.outcomes
    return file_lines(inference.claims(outcomes or None, None).as_data())
