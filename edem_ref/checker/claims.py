"""Confirming the codes, contracts (par:profile-correctness) and actions (def:gadget) of a library.

A sum of terms is either *constant* over the fault-free runs, or has mean zero, and the constant
sums form a vector space. Some of them generate that space if they are independent, and if as many
others as there are variables left have no constant combination. Those others are *random*.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import or_, xor
from typing import Any, Literal, NamedTuple

from edem_ref import limits
from edem_ref.checker.adjoint import Process, Term
from edem_ref.checker.products import Columns, Word, read_pauli, require_independent, sums, word
from edem_ref.checker.shapes import CERTIFICATE, LIBRARY, document
from edem_ref.errors import ClaimError, InputError, located

Terms = Mapping[str, Term]
Sum = set[str]

_CONSTANTS = {"0": Term(), "1": Term(before=Word(2))}


class Statement(NamedTuple):
    """What was confirmed of a subject, or what was not.

    "unconfirmed" is a rank condition that the library does not claim, and "undecided" is an action
    that it claims, but that no certificate can show.
    """

    subject: str
    status: Literal["confirmed", "unconfirmed", "undecided", "not covered"]
    text: str


def confirm(library: Any, certificate: Any) -> list[Statement]:
    """Confirm a certificate from the contents of a library file, both as plain tables and lists.

    Raises ClaimError if a witness is false or missing. An action that no witness can show raises
    nothing, and is among the statements as "undecided".

    >>> library = {"format": 1, "gadgets": {"one": {"realization": "M !0", "detectors": ["m0"]}}}
    >>> confirm(library, {"format": 1, "codes": {}, "gadgets": {"one": {}}})
    Traceback (most recent call last):
    edem_ref.errors.ClaimError: gadgets.one: 'm0' is 1 in every fault-free run
    """
    library = document(library, LIBRARY, "library")
    certificate = document(certificate, CERTIFICATE, "certificate")
    for table in ("codes", "gadgets"):
        for name in sorted({*(library[table] or ())} ^ {*certificate[table]}):
            lacking = "library" if name in certificate[table] else "certificate"
            raise ClaimError(f"the {lacking} has no such entry", table, name)
    codes, statements = {}, list[Statement]()
    for name, witnesses in certificate["codes"].items():
        with located("codes", name):
            codes[name] = code = _Code(library["codes"][name], witnesses)
        text = f"a [[{code.qubits}, {len(code.logicals) // 2}]] stabilizer code"
        text += ", with the certificate's logical operators" * code.derived
        statements.append(Statement(f"code {name}", "confirmed", text))
    for name, witnesses in certificate["gadgets"].items():
        with located("gadgets", name):
            statements += _Gadget(library["gadgets"][name], codes).confirm(witnesses, name)
    return statements + [
        Statement("library", "not covered", text)
        for text in (
            "programs: their wiring, their observables and the completeness of their detectors",
            "noise and detector error models; whether a gadget is zero-syndrome or framed",
        )
    ]


def _require_given(witness: Any, wanted: bool, key: str) -> None:
    if (witness is not None) != wanted:
        raise ClaimError(
            f"for this library, the certificate must {'not ' * (not wanted)}give it", key
        )


def _require_count(found: int, wanted: int, what: str) -> None:
    if found != wanted:
        raise ClaimError(f"the number of {what} is {found}, and must be {wanted}")


class _Code:
    """A confirmed code. `logicals` has X and Z of each qubit in turn."""

    def __init__(self, entry: Any, witnesses: Any) -> None:
        self.qubits = n = entry["qubits"]
        self.derived = entry["logicals"] is None
        _require_given(witnesses["logicals"], self.derived, "logicals")
        pairs = (witnesses if self.derived else entry)["logicals"]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError("a logical qubit is a pair [X, Z]", "logicals")
        self.generators = [read_pauli(text, n) for text in entry["stabilizers"] or ()]
        self.logicals = [read_pauli(text, n) for pair in pairs for text in pair]
        self.relations: list[list[int]] = witnesses["relations"]
        r, table = len(self.generators), Columns()

        for j, pauli in enumerate(self.logicals + self.generators):
            table.multiply(1 << j, pauli)
        for j, pauli in enumerate(self.logicals + self.generators):
            if table.anticommuting(pauli) != (1 << (j ^ 1) if j < len(self.logicals) else 0):
                raise ClaimError("only the two logical operators of each pair may anticommute")

        # The pairs leave room for a rank of n - k at most, and the basis shows that much.
        used = sorted({(q, letter) for pauli in self.generators for letter, q in pauli.factors})
        places = {factor: 1 << place for place, factor in enumerate(used)}
        labels = [sum(places[q, letter] for letter, q in g.factors) for g in self.generators]
        require_independent(sums(witnesses["basis"], labels), "the sums in 'basis'")
        _require_count(len(witnesses["basis"]), n - len(pairs), "sums in 'basis'")

        # So these are all the relations, and if none is -I, no product of generators is.
        require_independent(sums(self.relations, [1 << g for g in range(r)]), "the relations")
        _require_count(len(self.relations), r - n + len(pairs), "relations")
        products = Columns()
        for j, relation in enumerate(self.relations):
            for g in relation:
                products.multiply(1 << j, self.generators[g])
        if products.not_scalar() | products.high:
            raise ClaimError("the generators of a relation do not multiply to +I")


class _Side:
    """The input or the output ports of a gadget, with their Paulis on the realization's qubits."""

    def __init__(self, ports: Any, codes: Mapping[str, _Code], letter: str) -> None:
        self.qubits: list[int] = []
        self.sizes: list[int] = []
        self.generators: dict[str, Word] = {}
        self.logicals: list[Word] = []
        self.relations: list[Sum] = []
        for p, port in enumerate(ports or ()):
            code, qubits = codes.get(port["code"]), port["qubits"]
            self.qubits += qubits
            if not code or len(qubits) != code.qubits or len({*self.qubits}) < len(self.qubits):
                raise InputError(
                    "a port needs a code, and a qubit of its own for each of its qubits"
                )
            self.sizes.append(len(code.generators))
            for g, pauli in enumerate(code.generators):
                self.generators[f"{letter}{p}.{g}"] = pauli.moved(qubits)
            self.logicals += [pauli.moved(qubits) for pauli in code.logicals]
            self.relations += [{f"{letter}{p}.{g}" for g in sum_} for sum_ in code.relations]


def _read_sums(texts: Sequence[str | int] | None, allowed: Terms) -> list[Sum]:
    result = []
    for text in texts or ():
        names: Sum = set()
        for term in str(text).lower().split("+"):
            name = re.sub(r"(?<=[a-z.])0+(?=[0-9])", "", term.strip())
            if name not in allowed:
                raise ClaimError(f"the term {name!r:.40} has no place in {text!r:.60}")
            names ^= {name}
        result.append(names)
    return result


def _vectors(chosen: Sequence[Sum], terms: Terms) -> list[int]:
    return [reduce(xor, (terms[name].vector for name in names), 0) for names in chosen]


def _pulled(process: Process, chosen: Sequence[Sum], terms: Terms) -> tuple[Columns, list[int]]:
    columns: dict[str, int] = defaultdict(int)
    for j, names in enumerate(chosen):
        for name in names:
            columns[name] |= 1 << j
    # Logical operators do not commute, so they are always multiplied in the order of `terms`.
    return process.pull_back([(columns[name], term) for name, term in terms.items()])


def _refuse_any(columns: int, chosen: Sequence[Sum], reason: str) -> None:
    if columns:
        names = chosen[(columns & -columns).bit_length() - 1]
        raise ClaimError(f"{' + '.join(sorted(names))!r:.200} {reason}")


def _constant(process: Process, chosen: Sequence[Sum], terms: Terms, where: str = "") -> Columns:
    """The value of each sum, as a power of i. Each must have the same one in all runs."""
    left, obstacles = _pulled(process, chosen, terms)
    _refuse_any(reduce(or_, obstacles, left.not_scalar()), chosen, f"is not constant{where}")
    return left


def _require_random(
    process: Process, chosen: Sequence[Sum], terms: Terms, symmetries: Sequence[Word]
) -> None:
    """Show that no combination of the sums is constant: each meets its own first obstacle.

    The `symmetries` leave the input state as it is, so they are obstacles too, the last one first.
    """
    left, obstacles = _pulled(process, chosen, terms)
    alive = (1 << len(chosen)) - 1
    for obstacle in [*obstacles, *map(left.anticommuting, reversed(symmetries))]:
        met = alive & obstacle
        _refuse_any(met & (met - 1), chosen, "is not shown to be independently random")
        alive ^= met
    _refuse_any(alive, chosen, "is not random")


def _bare(qubits: Sequence[int]) -> list[Word]:
    return [word([(letter, qubit)]) for qubit in qubits for letter in "XZ"]


class _Gadget:
    def __init__(self, entry: Any, codes: Mapping[str, _Code]) -> None:
        self.entry = entry
        self.enter = _Side(entry["inputs"], codes, "v")
        self.leave = _Side(entry["outputs"], codes, "w")
        with located("realization"):
            self.realization = Process(entry["realization"], self.enter.qubits)
        ins, outs = self.enter.generators.items(), self.leave.generators.items()
        first, count = len(ins), self.realization.num_outcomes
        limits.DENSE_BYTES.check((first + count + len(outs)) ** 2 // 4, "confirming it needs")
        self.v = {name: Term(1 << i, before=pauli) for i, (name, pauli) in enumerate(ins)}
        self.m = {f"m{i}": Term(1 << first + i, outcomes=(i,)) for i in range(count)}
        self.w = {name: Term(1 << i, after=p) for i, (name, p) in enumerate(outs, first + count)}
        self.o = {}
        for k, names in enumerate(_read_sums(entry["outcomes"], self.m | _CONSTANTS)):
            outcomes = tuple(int(name[1:]) for name in names if name in self.m)
            vector = sum(1 << first + i for i in outcomes)
            self.o[f"o{k}"] = Term(vector, Word(2 * ("1" in names)), outcomes)

    def confirm(self, witnesses: Any, name: str) -> Iterator[Statement]:
        subject, entry = f"gadget {name}", self.entry
        derived = entry["detectors"] is None and entry["syndromes"] is None
        _require_given(witnesses["contract"], derived, "contract")
        rows = self._determinism(witnesses["contract"] or entry)
        whose = "the certificate's" if derived else "the declared"
        text = f"determinism: each row of {whose} contract ({len(rows)}) holds, with its sign"
        yield Statement(subject, "confirmed", text)

        claimed, probed = entry["action"] is not None, bool(self.realization.probed)
        if witnesses["rank"] is None and not claimed:
            yield Statement(subject, "unconfirmed", "rank: optional, since no action is claimed")
        else:
            _require_given(witnesses["rank"], True, "rank")
            with located("rank"):
                size = self._rank(rows, witnesses["rank"])
            text = f"rank: the contract generates all deterministic parities (dimension {size})"
            yield Statement(subject, "confirmed", text)

        _require_given(witnesses["action"], claimed and not probed, "action")
        if not claimed:
            yield Statement(subject, "not covered", "action: none is claimed")
        elif probed:
            yield Statement(subject, "undecided", "action: a logical outcome has Pauli targets")
        else:
            with located("action"):
                self._action(witnesses["action"])
            text = "action: on zero input syndromes the realization equals it, signs included"
            yield Statement(subject, "confirmed", text)

    def _determinism(self, contract: Any) -> list[Sum]:
        """The detectors, the success bits and the output relations, which are all zero."""
        allowed = self.v | self.m | _CONSTANTS
        ports = contract["syndromes"] or [[]] * len(self.leave.sizes)
        if [len(port) for port in ports] != self.leave.sizes:
            raise ClaimError("the contract must give one syndrome for each output generator")
        syndromes = _read_sums([text for port in ports for text in port], allowed)
        rows = _read_sums(contract["detectors"], allowed) + _read_sums(
            self.entry["success"], allowed
        )
        rows += [names | {w} for names, w in zip(syndromes, self.w, strict=True)]
        values = _constant(self.realization, rows, allowed | self.w)
        _refuse_any(values.high, rows, "is 1 in every fault-free run")
        return rows

    def _rank(self, rows: list[Sum], witnesses: Any) -> int:
        variables = self.v | self.m | self.w
        terms = variables | self.o | _CONSTANTS
        measured = {o: t for o, t in self.o.items() if int(o[1:]) not in self.realization.probed}
        logical = _read_sums(witnesses["logical"], self.v | measured)
        _constant(self.realization, logical, terms)
        known = _vectors(rows + self.enter.relations + self.leave.relations + logical, terms)
        basis, random = sums(witnesses["basis"], known), _read_sums(witnesses["random"], variables)
        require_independent(basis, "the sums in 'basis'")
        # The input is maximally mixed, so that every syndrome occurs.
        _require_random(self.realization, random, terms, _bare(self.enter.qubits))
        _require_count(len(basis) + len(random), len(variables), "sums in 'basis' and 'random'")
        return len(basis)

    def _logical_terms(
        self, outcomes: Sequence[Term], enter: Sequence[Word], leave: Sequence[Word]
    ) -> dict[str, Term]:
        terms = dict(zip(self.o, outcomes, strict=True))
        terms |= {f"{'xz'[i % 2]}{i // 2}": Term(before=pauli) for i, pauli in enumerate(enter)}
        terms |= {f"{'xz'[i % 2]}{i // 2}'": Term(after=pauli) for i, pauli in enumerate(leave)}
        return {name: term._replace(vector=1 << i) for i, (name, term) in enumerate(terms.items())}

    def _action(self, witnesses: Any) -> None:
        """Two stabilizer channels are equal if they have the same constants, of the same values."""
        enter, leave = self.enter, self.leave
        inputs, outputs = (range(len(side.logicals) // 2) for side in (enter, leave))
        action = Process(self.entry["action"], inputs)
        if action.num_outcomes != len(self.o):
            raise InputError("each measurement of the action needs one parity in 'outcomes'")
        outcomes = [Term(outcomes=(k,)) for k in range(len(self.o))]
        claimed = self._logical_terms(outcomes, _bare(inputs), _bare(outputs))
        realized = self._logical_terms([*self.o.values()], enter.logicals, leave.logicals)

        # The input generators are +1 here, so a flow may take them in, and they are no variables.
        padded = claimed | dict.fromkeys(self.v, Term())
        flows = _read_sums(witnesses["flows"], padded)
        require_independent(_vectors(flows, padded), "the flows")
        ours = _constant(self.realization, flows, realized | self.v, " in the realization")
        theirs = _constant(action, flows, padded, " in the action")
        differ = (ours.low ^ theirs.low) | (ours.high ^ theirs.high)
        _refuse_any(differ, flows, "has different signs in the realization and in the action")
        for key, process, terms, symmetries in (
            (
                "realization",
                self.realization,
                realized,
                [*enter.generators.values(), *enter.logicals],
            ),
            ("action", action, claimed, _bare(inputs)),
        ):
            random = _read_sums(witnesses[f"random_in_{key}"], terms)
            _require_random(process, random, terms, symmetries)
            _require_count(len(flows) + len(random), len(terms), f"flows and 'random_in_{key}'")
