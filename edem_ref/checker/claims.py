"""Confirming the codes, contracts (par:profile-correctness) and actions of a library."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any, Literal, NamedTuple

from edem_ref import limits
from edem_ref.checker.actions import Action
from edem_ref.checker.adjoint import Process, Term
from edem_ref.checker.codes import Code, Side
from edem_ref.checker.constants import (
    CONSTANTS,
    Sum,
    bare,
    constant,
    parity_term,
    read_sums,
    refuse_any,
    require_random,
    vectors,
)
from edem_ref.checker.products import require_independent, sums
from edem_ref.checker.shapes import CERTIFICATE, LIBRARY, document, require_count, require_given
from edem_ref.errors import ClaimError, InputError, counted, located

Status = Literal["confirmed", "unconfirmed", "undecided", "not covered"]


class Statement(NamedTuple):
    """What was confirmed of a subject, or what was not.

    "unconfirmed" is a rank condition that the library does not claim, and "undecided" is an action
    that it claims, but that no certificate can show, or a library that claims nothing.
    """

    subject: str
    status: Status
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
    library = document(library, LIBRARY, "library", newest=3)
    certificate = document(certificate, CERTIFICATE, "certificate", newest=2)
    for table in ("codes", "gadgets"):
        for name in sorted({*(library[table] or ())} ^ {*certificate[table]}):
            lacking = "library" if name in certificate[table] else "certificate"
            raise ClaimError(f"the {lacking} has no such entry", table, name)
    codes, statements = {}, list[Statement]()
    for name, witnesses in certificate["codes"].items():
        with located("codes", name):
            codes[name] = code = Code(library["codes"][name], witnesses)
        text = f"a [[{code.qubits}, {len(code.logicals) // 2}]] stabilizer code"
        text += f", with {counted(len(code.gauge) // 2, 'gauge qubit')}" * bool(code.gauge)
        text += ", with the certificate's logical operators" * code.derived
        statements.append(Statement(f"code {name}", "confirmed", text))
    claimed = any(
        code.generators or (code.logicals and not code.derived) for code in codes.values()
    )
    for name, witnesses in certificate["gadgets"].items():
        with located("gadgets", name):
            gadget = _Gadget(_completed(library["gadgets"][name], witnesses["derived"]), codes)
            found = gadget.confirm(witnesses, with_frames=certificate["format"] > 1)
            statements += [Statement(f"gadget {name}", *statement) for statement in found]
        entry = gadget.entry
        acts = entry["action"] is not None and (entry["inputs"] or entry["outputs"] or gadget.o)
        claimed |= bool(acts or gadget.m or gadget.realization.probed)
    if not claimed:
        text = (
            "there is nothing to check: no listed operator, no measurement, no action on anything"
        )
        statements.append(Statement("library", "undecided", text))
    return statements + [
        Statement("library", "not covered", text)
        for text in (
            "programs: their wiring, their observables and the completeness of their detectors",
            "noise and detector error models; whether a gadget is zero-syndrome or framed",
        )
    ]


def _completed(entry: Any, derived: Any) -> Any:
    """The entry of a gadget, with the certificate's claims where it asks for derived ones."""
    asks = entry["action"] == "derive"
    if isinstance(entry["outcomes"], str) and not (asks and entry["outcomes"] == "derive"):
        raise InputError('expected a list, or "derive" beside action = "derive"', "outcomes")
    require_given(derived, asks, "derived")
    if not asks:
        return entry
    with located("derived"):
        require_given(derived["outcomes"], entry["outcomes"] == "derive", "outcomes")
        require_given(derived["byproduct"], entry["byproduct"] is None, "byproduct")
    return entry | {key: value for key, value in derived.items() if value is not None}


class _Gadget:
    def __init__(self, entry: Any, codes: Mapping[str, Code]) -> None:
        self.entry = entry
        self.enter = Side(entry["inputs"], codes, "v")
        self.leave = Side(entry["outputs"], codes, "w")
        with located("realization"):
            self.realization = Process(entry["realization"], self.enter.qubits)
        self.proviso = "; only if every sweep bit is 0" * self.realization.swept
        ins, outs = self.enter.generators.items(), self.leave.generators.items()
        first, count = len(ins), self.realization.num_outcomes
        limits.DENSE_BYTES.check((first + count + len(outs)) ** 2 // 4, "confirming it needs")
        self.v = {name: Term(1 << i, before=pauli) for i, (name, pauli) in enumerate(ins)}
        self.m = {f"m{i}": Term(1 << first + i, outcomes=(i,)) for i in range(count)}
        self.w = {name: Term(1 << i, after=p) for i, (name, p) in enumerate(outs, first + count)}
        self.o = {}
        for k, names in enumerate(read_sums(entry["outcomes"], self.m | CONSTANTS)):
            term = parity_term(names)
            self.o[f"o{k}"] = term._replace(vector=sum(1 << first + i for i in term.outcomes))

    def confirm(self, witnesses: Any, with_frames: bool) -> Iterator[tuple[Status, str]]:
        entry = self.entry
        derived = entry["partial"] or (entry["detectors"] is None and entry["syndromes"] is None)
        require_given(witnesses["contract"], derived, "contract")
        rows = self._determinism(witnesses["contract"] or entry)
        if entry["partial"]:
            self._require_declared_part(witnesses["contract"])
        whose = "the certificate's" if derived else "the declared"
        text = f"determinism: each row of {whose} contract ({len(rows)}) holds, with its sign"
        yield "confirmed", text + self.proviso

        claimed, probed = entry["action"] is not None, bool(self.realization.probed)
        if witnesses["rank"] is None and not claimed:
            yield "unconfirmed", "rank: optional, since no action is claimed"
        elif witnesses["rank"] is None and entry["allow_missing"]:
            yield "unconfirmed", "rank: optional, since the gadget allows missing detectors"
        else:
            require_given(witnesses["rank"], True, "rank")
            with located("rank"):
                size = self._rank(rows, witnesses["rank"])
            text = f"rank: the contract generates all deterministic parities (dimension {size})"
            yield "confirmed", text

        require_given(witnesses["action"], claimed and not probed, "action")
        require_given(witnesses["frames"], claimed and not probed and with_frames, "frames")
        if not claimed:
            yield "not covered", "action: none is claimed"
        elif probed:
            yield "undecided", "action: a logical outcome has Pauli targets"
        else:
            yield "confirmed", self._action(witnesses)
        if entry["distance"] is not None:
            yield "not covered", "distance: no certificate shows it; `verify` checks it"

    def _action(self, witnesses: Any) -> str:
        with located("action"):
            action = Action(self.entry, self.realization, self.enter, self.leave)
            flows = action.confirm(witnesses["action"])
        it = "the certificate's" if witnesses["derived"] else "it"
        it += " up to the byproduct" * bool(self.entry["byproduct"])
        text = f"action: on zero input syndromes the realization equals {it}, signs included"
        if witnesses["frames"]:
            with located("frames"):
                action.confirm_frames(flows, witnesses["frames"])
            text += ", and with the certificate's corrections also on other syndromes and frames"
        return text + self.proviso

    def _determinism(self, contract: Any) -> list[Sum]:
        """The detectors, the success bits and the output relations, which are all zero."""
        allowed = self.v | self.m | CONSTANTS
        ports = contract["syndromes"] or [[]] * len(self.leave.sizes)
        if [len(port) for port in ports] != self.leave.sizes:
            raise ClaimError("the contract must give one syndrome for each output generator")
        syndromes = read_sums([text for port in ports for text in port], allowed)
        rows = read_sums(contract["detectors"], allowed) + read_sums(self.entry["success"], allowed)
        rows += [names | {w} for names, w in zip(syndromes, self.w, strict=True)]
        values = constant(self.realization, rows, allowed | self.w)
        refuse_any(values.high, rows, "is 1 in every fault-free run")
        return rows

    def _require_declared_part(self, contract: Any) -> None:
        """The certificate's contract must contain what a partial one says, in the same places."""
        ours, ports = [*(self.entry["detectors"] or ())], self.entry["syndromes"]
        theirs = contract["detectors"][: len(ours)]
        if ports is not None:
            if [len(port) for port in ports] != self.leave.sizes:
                raise InputError("give one syndrome for each output generator", "syndromes")
            for own, other in zip(chain(*ports), chain(*contract["syndromes"]), strict=True):
                ours.append(other if own == "derive" else own)
                theirs.append(other)
        allowed = self.v | self.m | CONSTANTS
        if read_sums(ours, allowed) != read_sums(theirs, allowed):
            raise ClaimError("it differs from the part that the library declares", "contract")

    def _rank(self, rows: list[Sum], witnesses: Any) -> int:
        variables = self.v | self.m | self.w
        terms = variables | self.o | CONSTANTS
        measured = {o: t for o, t in self.o.items() if int(o[1:]) not in self.realization.probed}
        logical = read_sums(witnesses["logical"], self.v | measured)
        constant(self.realization, logical, terms)
        known = vectors(rows + self.enter.relations + self.leave.relations + logical, terms)
        basis, random = sums(witnesses["basis"], known), read_sums(witnesses["random"], variables)
        require_independent(basis, "the sums in 'basis'")
        # The input is maximally mixed, so that every syndrome occurs.
        require_random(self.realization, random, terms, bare(self.enter.qubits))
        require_count(len(basis) + len(random), len(variables), "sums in 'basis' and 'random'")
        return len(basis)
