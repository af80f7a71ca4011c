"""Spans that hold for all lengths: of a gadget's chains, and of a whole instruction set.

Both follow detector rows backwards through interface transfers, along every path that is allowed
(eq:chain-block-entry). Only the linear span of the rows at each distance matters. All wires
together have some dimension q. If a product over more than q calls is not zero, then there are such
products of ever greater length, and one of them is over at most 2q calls.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

from edem_ref.arguments import members, require_kind, require_whole
from edem_ref.core.span import Span, total
from edem_ref.engines import is_small
from edem_ref.errors import InputError, counted
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.program import as_program
from edem_ref.windows.reach import Rows, rows_of


@dataclass(frozen=True)
class Reach:
    """An elementary fault of the first gadget of `path` flips a detector of the last."""

    path: tuple[Gadget, ...]
    fault: int
    detector: int

    def __str__(self) -> str:
        first, last = self.path[0], self.path[-1]
        circuit = first.physical_circuit()
        fault = circuit.faults[self.fault]
        parts = [str(fault.pauli.moved(circuit.names))] if fault.pauli.support else []
        parts += [] if fault.outcome is None else [f"a flip of m{fault.outcome}"]
        line = f" on line {fault.line}" if fault.line else ""
        names = [gadget.name for gadget in self.path]
        route = " -> ".join(names if len(names) <= 6 else [*names[:3], "...", *names[-2:]])
        return (
            f"fault {self.fault} of {first.name!r} ({' with '.join(parts)}{line}) flips detector "
            f"{self.detector} of {last.name!r} ({last.contract.checks[self.detector]}) "
            f"{counted(len(names) - 1, 'call')} later, along {route}"
        )


@dataclass(frozen=True)
class Bound:
    """`span` is None if it is unbounded. `witness` reaches that far, or goes on for ever."""

    span: int | None
    witness: Reach | None


@dataclass
class _Junction:
    """A kind of wire, with what reads it and what can produce it. Rows are integers."""

    size: int = 0
    detectors: list[tuple[Gadget, int, int]] = field(default_factory=list)
    # For each coordinate of the wire: the faults that flip it, or the coordinates of another wire.
    faults: list[tuple[Gadget, Rows, list[int]]] = field(default_factory=list)
    transfers: list[tuple[Gadget, int, list[int]]] = field(default_factory=list)


class _Row(NamedTuple):
    """A detector of `gadget`, as a function of the wire before it or, with `later`, before that."""

    vector: int
    gadget: Gadget
    detector: int
    later: "_Row | None"


def is_unmeasuring(gadget: Gadget) -> bool:
    """Whether a gadget takes blocks and gives blocks, and declares no detector."""
    return bool(gadget.inputs and gadget.outputs) and not gadget.num_detectors


def _connect(
    junctions: Sequence[_Junction],
    gadget: Gadget,
    rows: Rows,
    inputs: Sequence[tuple[int, int]],
    outputs: Sequence[tuple[int, int]],
) -> None:
    """Add a gadget whose ports are given as (junction, number of coordinates)."""
    detectors = gadget.num_detectors
    ends = accumulate((size for _, size in outputs), initial=detectors + gadget.num_outcomes)
    wires = [(j, slice(*bounds)) for (j, _), bounds in zip(outputs, pairwise(ends), strict=True)]
    for junction, own in wires:
        junctions[junction].faults.append((gadget, rows, rows.faults[own]))
    starts = accumulate((size for _, size in inputs), initial=0)
    for (junction, size), start in zip(inputs, starts, strict=False):
        vectors = [vector >> start & (1 << size) - 1 for vector in rows.inputs]
        junctions[junction].size = size
        junctions[junction].detectors += [(gadget, j, vectors[j]) for j in range(detectors)]
        for later, own in wires:
            junctions[later].transfers.append((gadget, junction, vectors[own]))


def _longest(junctions: Sequence[_Junction], unmeasuring: int | None) -> Bound:
    """The rows at each distance are kept by junction and by the unmeasuring calls just passed."""

    def after(gadget: Gadget, run: int) -> int | None:
        if unmeasuring is None or not is_unmeasuring(gadget):
            return 0
        return run + 1 if run < unmeasuring else None

    rows = {
        (number, 0): [_Row(vector, gadget, j, None) for gadget, j, vector in junction.detectors]
        for number, junction in enumerate(junctions)
    }
    dimension = sum(junction.size for junction in junctions) * (1 + (unmeasuring or 0))
    seen: dict[object, int] = {}
    span, witness = 0, None
    for distance in range(1, 2 * dimension + 1):
        rows = {state: kept for state, own in rows.items() if (kept := _independent(own))}
        key = tuple((state, *(row.vector for row in own)) for state, own in sorted(rows.items()))
        if key in seen:
            # From there on the rows go round, and so does any flip that was found since.
            return Bound(None if span >= seen[key] else span, witness)
        seen[key] = distance
        earlier: dict[tuple[int, int], list[_Row]] = {}
        for (number, run), own in rows.items():
            for gadget, analysed, faults in junctions[number].faults:
                wanted = span < distance and after(gadget, run) is not None
                if wanted and (row := next((r for r in own if total(faults, r.vector)), None)):
                    span, witness = distance, _reach(gadget, analysed, faults, row)
            for gadget, junction, transfer in junctions[number].transfers:
                if (longer := after(gadget, run)) is not None:
                    moved = (_Row(total(transfer, r.vector), gadget, r.detector, r) for r in own)
                    earlier.setdefault((junction, longer), []).extend(moved)
        if span > dimension:
            return Bound(None, witness)
        rows = earlier
    return Bound(span, witness)


def _independent(rows: Iterable[_Row]) -> list[_Row]:
    span = Span()
    return [row for row in rows if span.add(row.vector) is None]


def _reach(source: Gadget, analysed: Rows, faults: list[int], row: _Row) -> Reach:
    path, step = [source, row.gadget], row
    while step.later is not None:
        step = step.later
        path.append(step.gadget)
    return Reach(tuple(path), analysed.first_fault(total(faults, row.vector)), row.detector)


def makes_chain(gadget: Gadget) -> bool:
    """Whether a gadget gives back the codes that it takes."""
    fits = len(gadget.inputs) == len(gadget.outputs) > 0
    return fits and not any(map(Code.mismatch, gadget.output_codes, gadget.input_codes))


def chain_span(gadget: Gadget) -> Bound:
    """The least span of all chains of one gadget (lem:detector-span-chain).

    >>> import edem_ref
    >>> chain_span(edem_ref.load("toric:3").gadgets["extract"]).span
    1
    """
    require_kind(gadget, Gadget, "gadget")
    if not makes_chain(gadget):
        raise InputError(
            f"{gadget.name!r} does not give back the codes that it takes, so it cannot be repeated"
        )
    junction, ports = _Junction(), [(0, sum(code.interface_bits for code in gadget.input_codes))]
    _connect([junction], gadget, rows_of(gadget, is_small(as_program(gadget))), ports, ports)
    return _longest([junction], None)


def span_bound(gadgets: Iterable[Gadget], *, unmeasuring: int = 1) -> Bound:
    """A bound on the span of every program over these gadgets.

    Along any path of wires, at most `unmeasuring` calls without detectors may follow one another.
    The bound is the longest path with a product that is not zero. A program can stay below it,
    since it may have shorter paths between two calls, or paths that cancel. A conditional Pauli
    is not one of the gadgets, so each that lies on a path can add one to the bound.

    >>> import edem_ref
    >>> gadgets = edem_ref.load("surface:3").gadgets.values()
    >>> [span_bound(gadgets, unmeasuring=n).span for n in range(3)]
    [1, 2, 3]
    """
    unmeasuring = require_whole("unmeasuring", unmeasuring, 0)
    gadgets = members(gadgets, Gadget, "gadgets")
    codes: list[Code] = []
    junctions: list[_Junction] = []

    def port(code: Code) -> tuple[int, int]:
        number = next((i for i, c in enumerate(codes) if not c.mismatch(code)), len(codes))
        if number == len(codes):
            codes.append(code)
            junctions.append(_Junction())
        return number, code.interface_bits

    small = is_small(*map(as_program, gadgets))
    for gadget in gadgets:
        inputs, outputs = [*map(port, gadget.input_codes)], [*map(port, gadget.output_codes)]
        _connect(junctions, gadget, rows_of(gadget, small), inputs, outputs)
    return _longest(junctions, unmeasuring)
