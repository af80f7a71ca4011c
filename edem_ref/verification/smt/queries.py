"""Asking z3 whether some equations over GF(2) imply others, for all values of the unknowns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from math import inf
from operator import or_, xor
from typing import Literal

import numpy as np
import z3

from edem_ref.core.gf2 import Bits
from edem_ref.errors import counted
from edem_ref.verification.smt.runs import Form, Unknowns, ones, seconds_left

Status = Literal["proved", "refuted", "undecided"]

# A longer counterexample is cut short in a message.
_SHOWN = 12
_LONGEST_MILLISECONDS = 2**32 - 2


@dataclass(frozen=True)
class Query:
    """The claim that each conclusion is zero whenever all hypotheses are.

    A conclusion is listed under what it would mean for it to fail.
    """

    unknowns: Unknowns
    hypotheses: Sequence[Form]
    conclusions: Mapping[str, Form]


@dataclass(frozen=True)
class Answer:
    """The message of a refutation names the unknowns that are 1 in a counterexample."""

    status: Status
    message: str


def sum_of(forms: Iterable[Form]) -> Form:
    return reduce(xor, forms, 0)


def applied(matrix: Bits, vector: Sequence[Form]) -> list[Form]:
    """`matrix @ vector`."""
    if matrix.shape[1] != len(vector):
        raise ValueError(f"a {matrix.shape} matrix does not take {len(vector)} bits")
    return [sum_of(vector[column] for column in np.flatnonzero(row).tolist()) for row in matrix]


def added(*vectors: Sequence[Form]) -> list[Form]:
    return [sum_of(terms) for terms in zip(*vectors, strict=True)]


def decide(query: Query, deadline: float = inf) -> Answer:
    """The solver's answer by the time `deadline` of `time.monotonic`.

    A proof counts only after its two controls, which one solution meets: it satisfies the
    hypotheses, and it refutes the claim with one conclusion negated.

    >>> unknowns = Unknowns()
    >>> a, b, c = unknowns.new("m", 3)
    >>> decide(Query(unknowns, [a ^ b, b ^ c ^ 1], {"the ends agree": a ^ c ^ 1})).status
    'proved'
    >>> decide(Query(unknowns, [a ^ b, b ^ c ^ 1, a], {"the ends differ": a ^ c})).message
    'the ends differ, for example when only m2 is 1'
    """
    conclusions = list(query.conclusions.values())
    try:
        if (witness := _solution(query, conclusions, deadline)) is not None:
            return _refutation(query, witness)
        false_variant = conclusions[0] ^ 1 if conclusions else 1
        witness = _solution(query, [false_variant], deadline)
        if witness is None or any(_is_one(form, witness) for form in query.hypotheses):
            return Answer("undecided", "the hypotheses have no solution, so nothing is shown")
    except TimeoutError as stop:
        return Answer("undecided", str(stop) or "the time ran out")
    return Answer("proved", _size(query))


def _size(query: Query) -> str:
    equations, hypotheses = len(query.conclusions), len(query.hypotheses)
    hold = "1 equation holds" if equations == 1 else f"{equations:,} equations hold"
    given = "1 hypothesis" if hypotheses == 1 else f"{hypotheses:,} hypotheses"
    bits = counted(len(query.unknowns.names) - 1, "bit")
    return f"{hold} for all values of {bits} that satisfy {given}"


def _refutation(query: Query, witness: int) -> Answer:
    failed = [name for name, form in query.conclusions.items() if _is_one(form, witness)]
    if not failed or any(_is_one(form, witness) for form in query.hypotheses):
        return Answer("undecided", "the solver's counterexample is not one")
    names = [query.unknowns.names[bit] for bit in ones(witness ^ 1)]
    shown = ", ".join(names[:_SHOWN]) + (", ..." if len(names) > _SHOWN else "")
    case = f"only {shown} {'is' if len(names) == 1 else 'are'} 1" if names else "all bits are 0"
    return Answer("refuted", f"{failed[0]}, for example when {case}")


def _solution(query: Query, some_one: Sequence[Form], deadline: float) -> int | None:
    """The bits that are 1 where the hypotheses are 0 and one of `some_one` is not, if anywhere."""
    definitions, equations = _oriented(query.hypotheses)
    free = reduce(or_, [*query.hypotheses, *some_one], 0) & ~sum(definitions) & ~1
    lines = [f"(declare-const x{bit} (_ BitVec 1))" for bit in ones(free)]
    # A `let` ends with its formula. z3 would keep a `define-fun` for the later queries too.
    lines.append("(assert")
    for unknown, form in definitions.items():
        lines.append(f"(let ((x{unknown.bit_length() - 1} {_term(form, deadline)}))")
    given = " ".join(f"(= #b0 {_term(form, deadline)})" for form in equations)
    cases = " ".join(f"(= #b1 {_term(form, deadline)})" for form in some_one)
    lines.append(f"(and true {given} (or false {cases}))" + ")" * (len(definitions) + 1))

    # z3's search is hopeless on parities, but it eliminates variables from sums of bit vectors.
    normalize = z3.With("simplify", som=True)
    solver = z3.Then(z3.Repeat(z3.Then(normalize, "solve-eqs")), normalize, "smt").solver()
    solver.from_string("\n".join(lines))
    milliseconds = 1000 * seconds_left(deadline)
    solver.set(timeout=int(min(milliseconds + 1, _LONGEST_MILLISECONDS)))
    result = solver.check()
    if result == z3.unsat:
        return None
    if result != z3.sat:
        if "keyboard" in (reason := solver.reason_unknown()):
            raise KeyboardInterrupt
        raise TimeoutError("" if reason in ("timeout", "canceled") else f"z3 gave up: {reason}")
    model = solver.model()
    witness = 1
    for bit in model.decls():
        witness |= model.eval(bit(), model_completion=True).as_long() << int(bit.name()[1:])
    for unknown, form in definitions.items():
        witness |= unknown * _is_one(form, witness)
    return witness


def _oriented(hypotheses: Sequence[Form]) -> tuple[dict[Form, Form], list[Form]]:
    """Write a hypothesis as the definition of an unknown that no earlier one has, where it can be.

    This changes nothing that is said, and spares z3 a step that is quadratic in the length.
    """
    definitions, equations, seen = {}, [], 1
    for form in hypotheses:
        if fresh := form & ~seen:
            definitions[fresh & -fresh] = form ^ fresh & -fresh
        else:
            equations.append(form)
        seen |= form
    return definitions, equations


def _is_one(form: Form, witness: int) -> bool:
    return (form & witness).bit_count() % 2 == 1


def _term(form: Form, deadline: float) -> str:
    seconds_left(deadline)
    return f"(bvadd #b0 #b{form & 1} {' '.join(f'x{bit}' for bit in ones(form & ~1))})"
