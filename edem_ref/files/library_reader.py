"""From the text of a library file to codes, gadgets and programs."""

from collections.abc import Mapping, Sequence
from typing import Any

from edem_ref import limits
from edem_ref.errors import EdemError, InputError, located, unknown_name
from edem_ref.files import documents
from edem_ref.files.key_lines import line_of
from edem_ref.files.migration import migrated
from edem_ref.files.schema import FORMAT, CallEntry, GadgetEntry, LibraryFile, PortEntry
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.conditions import ConditionalPauli
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program

_KEYS_OF_A_PAULI = {"pauli", "block", "when"}


def parse_library(text: str, syntax: documents.Syntax = "toml", name: str = "library") -> Library:
    data = documents.parse(text, syntax)
    try:
        documents.require_format(data, FORMAT)
        return build_library(migrated(documents.validated(LibraryFile, data)), name)
    except EdemError as error:
        error.line = line_of(text, syntax, error.path)
        raise


def build_library(file: LibraryFile, name: str) -> Library:
    codes: dict[str, Code] = {}
    for key, code in file.codes.items():
        with located("codes", key):
            codes[key] = Code(**dict(code), name=key)
    gadgets: dict[str, Gadget] = {}
    for key, gadget in file.gadgets.items():
        with located("gadgets", key):
            gadgets[key] = _gadget(key, gadget, codes)
    callees: dict[str, Gadget | Program] = dict(gadgets)
    programs: dict[str, Program] = {}
    for key in _innermost_first(file):
        entry = file.programs[key]
        with located("programs", key):
            if key in gadgets:
                raise InputError("a gadget has this name too, so a call could mean either")
            calls = [_call(call, number, callees, file) for number, call in enumerate(entry.calls)]
            callees[key] = programs[key] = Program(
                calls,
                inputs=entry.inputs,
                outputs=entry.outputs,
                observables=entry.observables,
                name=key,
                distance=entry.distance,
            )
    in_file_order = [programs[key] for key in file.programs]
    return Library(
        codes=codes.values(), gadgets=gadgets.values(), programs=in_file_order, name=name
    )


def _gadget(name: str, entry: GadgetEntry, codes: Mapping[str, Code]) -> Gadget:
    def ports(side: str, entries: Sequence[PortEntry]) -> list[Port]:
        result = []
        for number, port in enumerate(entries):
            with located(side, number):
                if port.code not in codes:
                    raise InputError(unknown_name("code", port.code, codes), "code")
                result.append(Port(codes[port.code], port.qubits))
        return result

    both = {"inputs": ports("inputs", entry.inputs), "outputs": ports("outputs", entry.outputs)}
    arguments: dict[str, Any] = dict(entry) | both
    return Gadget(name, **arguments)


def _call(
    entry: CallEntry, number: int, callees: Mapping[str, Gadget | Program], file: LibraryFile
) -> Call | ConditionalPauli:
    with located("calls", number):
        given = {key: getattr(entry, key) for key in entry.model_fields_set}
        given = {key: value for key, value in given.items() if value is not None}
        if "pauli" in given:
            if others := sorted(given.keys() - _KEYS_OF_A_PAULI):
                raise InputError(
                    "a conditional Pauli has only 'pauli', 'block' and 'when'", others[0]
                )
            if "block" not in given:
                raise InputError("the key 'block' is missing")
            return ConditionalPauli(**given)
        if others := sorted(given.keys() & _KEYS_OF_A_PAULI):
            raise InputError("only a 'pauli' has this key, and a call is unconditional", others[0])
        if entry.gadget is None:
            raise InputError("the key 'gadget' is missing")
        if entry.gadget not in callees:
            valid = [*file.gadgets, *file.programs]
            raise InputError(unknown_name("gadget", entry.gadget, valid), "gadget")
        given["gadget"] = callees[entry.gadget]
        return Call(**given)


def _innermost_first(file: LibraryFile) -> list[str]:
    """The names of the programs, each after those that it calls."""
    order: dict[str, None] = {}

    def visit(name: str, callers: tuple[str, ...]) -> None:
        if name in callers:
            circle = " > ".join((*callers[callers.index(name) :], name))
            raise InputError(f"the program calls itself: {circle}", "programs", name)
        limits.NESTING.check(len(callers) + 1, f"program {(*callers, name)[0]!r} reaches")
        for call in file.programs[name].calls:
            inner = call.gadget
            if inner in file.programs and inner not in order and inner not in file.gadgets:
                visit(inner, (*callers, name))
        order[name] = None

    for name in file.programs:
        visit(name, ())
    return list(order)
