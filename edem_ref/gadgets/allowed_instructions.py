"""Which Stim instructions may stand in a realization, and which in an action."""

from edem_ref.circuits.instructions import NOISE, WITH_OUTCOMES, Circuit, Instruction
from edem_ref.errors import InputError, counted


def check_realization(realization: Circuit, outcomes: int, derived_action: bool) -> None:
    for layer in realization.written_layers():
        instruction = layer if isinstance(layer, Instruction) else layer.first
        name, line = instruction.name, instruction.line
        if name == "DETECTOR":
            raise InputError("a gadget lists its detectors under 'detectors'", line=line)
        if name == "SHIFT_COORDS":
            raise InputError("coordinates are shifted by the 'shift' of a call", line=line)
        if name == "OBSERVABLE_INCLUDE" and instruction.lookbacks:
            raise InputError("a gadget lists its logical outcomes under 'outcomes'", line=line)
        if name == "OBSERVABLE_INCLUDE" and derived_action:
            raise InputError(
                "nothing measures the Pauli targets of an outcome, so no action can be derived; "
                "measure them with MPP",
                line=line,
            )
        if name == "OBSERVABLE_INCLUDE" and instruction.arguments[0] >= outcomes:
            has = counted(outcomes, "logical outcome")
            raise InputError(f"the gadget has only {has}", line=line)


def checked_action(action: Circuit) -> Circuit:
    if action.has_sweep_bits:
        raise InputError("an action takes no classical input, so it cannot have a sweep bit")
    for instruction in action.instructions():
        name, line = instruction.name, instruction.line
        if name in NOISE or (name in WITH_OUTCOMES and any(instruction.arguments)):
            raise InputError(f"an action is noiseless, but this {name} is not", line=line)
        if name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            raise InputError(f"an action has no {name}; a program lists observables", line=line)
    return action
