"""From codes, gadgets and programs to the text of a library file."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import tomli_w

from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.errors import InputError
from edem_ref.files.documents import Syntax
from edem_ref.files.migration import pieces_by_name
from edem_ref.files.schema import FORMAT, LibraryFile
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program


def with_file_names(target: Library | Program) -> Library:
    """With names as in a file, where a gadget and a program cannot share one."""
    if isinstance(target, Program):
        return Library(programs=[target])
    return Library(
        codes=target.codes.values(),
        gadgets=target.gadgets.values(),
        programs=target.programs.values(),
    )


def library_text(target: Library | Program, syntax: Syntax = "toml") -> str:
    data = library_data(target)
    if syntax == "json":
        return json.dumps(data, indent=1, ensure_ascii=False) + "\n"
    return tomli_w.dumps(data, multiline_strings=True, indent=2)


def library_data(target: Library | Program) -> dict[str, Any]:
    """The file's contents as plain tables and lists, without the values that are defaults."""
    library = with_file_names(target)
    names: dict[object, str] = {
        item: name
        for table in (library.codes, library.gadgets, library.programs)
        for name, item in table.items()
    }
    file = {
        "format": FORMAT,
        "codes": {name: _code(code) for name, code in library.codes.items()},
        "gadgets": {name: _gadget(gadget, names) for name, gadget in library.gadgets.items()},
        "programs": {name: _program(program, names) for name, program in library.programs.items()},
    }
    checked = LibraryFile.model_validate(file, strict=False)
    # In an older format, a gadget that only has the name of a piece would be read as one.
    least = max(checked.least_format(), 3 if pieces_by_name(checked) else 1)
    return checked.model_dump(exclude_defaults=True) | {"format": least}


def _texts(items: Iterable[object]) -> list[str]:
    return [str(item) for item in items]


def _stim(circuit: Circuit) -> str:
    return circuit_text(circuit) + "\n" * (len(circuit.items) > 1)


def _code(code: Code) -> dict[str, Any]:
    pairs = code.declared_logicals
    logicals = None if pairs is None else [_texts(pair) for pair in pairs]
    return {
        "qubits": code.qubits,
        "stabilizers": _texts(code.stabilizers),
        "logicals": logicals,
        "gauge_qubits": code.gauge_qubits,
    }


def _gadget(gadget: Gadget, names: Mapping[object, str]) -> dict[str, Any]:
    contract = gadget.declared_contract or gadget.partial_contract
    return {
        "inputs": [{"code": names[port.code], "qubits": port.qubits} for port in gadget.inputs],
        "outputs": [{"code": names[port.code], "qubits": port.qubits} for port in gadget.outputs],
        "realization": _stim(gadget.realization),
        "action": "derive" if gadget.derived else gadget.action and _stim(gadget.action),
        "outcomes": "derive" if "outcomes" in gadget.derived else _texts(gadget.outcomes),
        "detectors": contract and _texts(contract.detectors),
        "syndromes": contract and [_texts(port) for port in contract.syndromes],
        "success": _texts(gadget.success),
        "coordinates": gadget.coordinates,
        "byproduct": _byproduct(gadget),
        "partial": gadget.partial_contract is not None,
        "distance": gadget.distance,
        "allow_missing": gadget.allow_missing,
        "piece": gadget.piece,
    }


def _byproduct(gadget: Gadget) -> dict[str, str] | None:
    """Beside a derived action, an empty one says that none is to be derived."""
    if "byproduct" in gadget.derived or not (gadget.byproduct or gadget.derived):
        return None
    return {str(pauli): str(parity) for pauli, parity in gadget.byproduct}


def _call(call: Call, names: Mapping[object, str]) -> dict[str, Any]:
    if condition := call.condition:
        pauli = condition.on(call.gadget.input_codes[0])
        return {"pauli": str(pauli), "block": call.inputs[0], "when": str(condition.when)}
    by_default = call.outputs in (call.inputs, ())
    return {
        "gadget": names[call.gadget],
        "inputs": call.inputs,
        "outputs": None if by_default else call.outputs,
        "name": call.name,
        "repeat": call.repeat,
        "coordinates": call.coordinates,
        "shift": call.shift,
        "order": call.order,
        "tags": call.tags,
        "outcome_tags": call.outcome_tags,
    }


def _program(program: Program, names: Mapping[object, str]) -> dict[str, Any]:
    with_code = {b for c in program.calls if not c.condition for b in c.inputs + c.outputs}
    for number in program.conditions:
        if (block := program.calls[number].inputs[0]) not in with_code:
            raise InputError(
                f"in program {program.name!r} only conditional Paulis touch block {block!r}, "
                "so a file could not say which code it has"
            )
    return {
        "inputs": program.inputs,
        "outputs": program.outputs,
        "calls": [_call(call, names) for call in program.calls],
        "observables": None if program.observables is None else _texts(program.observables),
        "distance": program.distance,
    }
