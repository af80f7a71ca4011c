"""Stim text in and out.

Stim reads each instruction. Lines and blocks are split here, which keeps the line numbers and
bounds the nesting. Text is written here too, because Stim prints only six digits of a probability.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

import stim

from edem_ref import limits
from edem_ref.circuits.instructions import (
    CONTROLLED,
    CORRELATED,
    GATES,
    PRODUCTS,
    Circuit,
    Instruction,
    Repeat,
    Series,
    Target,
    as_layers,
)
from edem_ref.circuits.non_clifford import starts_with_non_clifford
from edem_ref.circuits.reading_stim import TargetLists, from_instruction, from_stim
from edem_ref.errors import InputError, suggestion

_OPENING = re.compile(r"REPEAT(\[[^\]]*\])?\s+([0-9]{1,19})\s*\{", re.IGNORECASE)
_INSTRUCTION = re.compile(r"(\w*)(\[[^\]]*\])?([^#]*)")
_ALIASES = {alias for gate in GATES.values() for alias in gate.aliases}
_TAG_ESCAPES = str.maketrans({"\\": r"\B", "]": r"\C", "\n": r"\n", "\r": r"\r"})


def as_circuit(circuit: "Circuit | stim.Circuit | str") -> Circuit:
    """A checked circuit, from Stim text or from a `stim.Circuit`.

    >>> print(circuit_text(as_circuit("cnot 0 1  # entangle\\nmz(0.123456789) !1")))
    CX 0 1
    M(0.123456789) !1
    """
    if isinstance(circuit, str):
        circuit = _parse(circuit)
    elif isinstance(circuit, stim.Circuit):
        circuit = from_stim(circuit)
    elif not isinstance(circuit, Circuit):
        raise InputError(f"expected Stim text or a stim.Circuit, not {type(circuit).__name__}")
    _check(circuit, outcomes=0)
    return circuit


def _parse(text: str) -> Circuit:
    items: list[Instruction | Repeat] = []
    open_blocks: list[tuple[list[Instruction | Repeat], int, str, int]] = []
    known = TargetLists()
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
        while (line := line.strip()) and not line.startswith("#"):
            if opening := _OPENING.match(line):
                limits.NESTING.check(len(open_blocks) + 1, f"line {number} reaches")
                block = _read_line(opening[0] + "\n}", number)[0]
                open_blocks.append((items, block.repeat_count, block.tag, number))
                items, line = [], line[opening.end() :]
            elif line.startswith("}"):
                if not open_blocks:
                    raise InputError("this '}' closes no REPEAT block", line=number)
                outer, count, tag, start = open_blocks.pop()
                outer.append(Repeat(count, Circuit.of_layers(as_layers(items)), tag, start))
                items, line = outer, line[1:]
            else:
                items.append(read_instruction(line, number, known))
                break
    if open_blocks:
        raise InputError("this REPEAT block is never closed", line=open_blocks[-1][3])
    return Circuit.of_layers(as_layers(items))


def read_instruction(line: str, number: int, known: TargetLists | None = None) -> Instruction:
    """One line of Stim text, with its number. `as_circuit` checks it in its context."""
    parts = _INSTRUCTION.match(line)
    assert parts  # Every part of the pattern may be empty.
    name, tag, rest = parts[1], parts[2] or "", parts[3]
    if name.upper() == "REPEAT":
        raise InputError("a block starts like 'REPEAT 5 {'", line=number)
    if starts_with_non_clifford(name + rest):
        raise InputError(
            f"{name} is not supported: other tools write a non-Clifford gate like this, and only "
            "Stim's stabilizer gates can be used",
            line=number,
        )
    if name.upper() not in _ALIASES:
        word = name or line[:20]
        hint = suggestion(word, _ALIASES) or "only Stim's stabilizer gates can be used"
        raise InputError(f"unknown gate {word!r}; {hint}", line=number)
    if odd := re.search(r"[^\t -z|~]", rest) or re.search(r"\0", tag):
        raise InputError(f"unexpected character {odd[0]!r}", line=number)
    instruction = _read_line(name + tag + rest.lower(), number)[0]
    return from_instruction(instruction, number, TargetLists() if known is None else known)


def _read_line(text: str, number: int) -> stim.Circuit:
    try:
        # The line end stops Stim's reader inside a tag that is never closed.
        return stim.Circuit(text + "\n")
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(str(error).split("\n")[0], line=number) from None


def _check(circuit: Circuit, outcomes: int) -> None:
    """Refuse what Stim's reader lets through although it has no meaning."""
    previous = ""
    for layer in circuit.layers:
        if isinstance(layer, Repeat):
            _check(layer.body, outcomes)
            outcomes += layer.count * layer.body.num_outcomes
            previous = ""
            continue
        for item in _doubtful(layer, outcomes) if isinstance(layer, Series) else [layer]:
            if problem := _problem(item, previous, outcomes):
                raise InputError(problem, line=item.line)
        outcomes += layer.num_outcomes
        previous = layer.name


def _doubtful(series: Series, outcomes: int) -> Sequence[Instruction]:
    """Its instructions, unless it is plain that none has a problem."""
    if series.name != "DETECTOR":
        return ()
    named = set(chain.from_iterable(series.targets))
    fine = all(isinstance(target, Target) and 1 <= target.value <= outcomes for target in named)
    return () if fine else series.items


def _problem(instruction: Instruction, previous: str, outcomes: int) -> str | None:
    name = instruction.name
    if name == "ELSE_CORRELATED_ERROR" and previous not in CORRELATED:
        return f"{name} must directly follow E or another {name}"
    if name == "OBSERVABLE_INCLUDE":
        limits.OBSERVABLES.check(int(instruction.arguments[0]) + 1, "the circuit has")
    for lookback in instruction.lookbacks:
        if not 1 <= lookback <= outcomes:
            return f"rec[-{lookback}] in {name} names no outcome; there are {outcomes} so far"
    if name in CONTROLLED and not instruction.plain:
        for position in {0, 1}.difference(CONTROLLED[name]):
            for target in instruction.targets[position::2]:
                if isinstance(target, Target) and not target.on_qubit:
                    return f"{target} cannot be the target of {name}, only its control"
    if name in PRODUCTS:
        for product in instruction.groups:
            if not _is_hermitian(product):
                return f"{'*'.join(map(str, product))} in {name} is not Hermitian"
    return None


def _is_hermitian(product: Sequence[Target]) -> bool:
    """Whether an even number of pairs of factors anticommute."""
    letters: dict[int, list[str]] = {}
    for target in product:
        letters.setdefault(target.value, []).append(target.kind)
    counts = ([on_qubit.count(letter) for letter in "XYZ"] for on_qubit in letters.values())
    return sum(x * y + y * z + z * x for x, y, z in counts) % 2 == 0


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def instruction_text(instruction: Instruction) -> str:
    head = instruction.name + tag_text(instruction.tag)
    if instruction.arguments:
        head += f"({', '.join(map(number_text, instruction.arguments))})"
    return " ".join([head, " ".join(map(str, instruction.targets)).replace(" * ", "*")]).rstrip()


def circuit_text(circuit: Circuit) -> str:
    return "\n".join(_lines(circuit, ""))


def _lines(circuit: Circuit, indent: str) -> Iterator[str]:
    for item in circuit.items:
        if isinstance(item, Repeat):
            yield f"{indent}REPEAT{tag_text(item.tag)} {item.count} {{"
            yield from _lines(item.body, indent + "    ")
            yield indent + "}"
        else:
            yield indent + instruction_text(item)


def tag_text(tag: str) -> str:
    return f"[{tag.translate(_TAG_ESCAPES)}]" if tag else ""
