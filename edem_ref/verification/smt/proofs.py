"""Instance proofs: z3 checks one gadget over all its outcomes and fault configurations."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from edem_ref import limits
from edem_ref.circuits.noise import count_faults
from edem_ref.core.fault_effects import reverse_fault_effects
from edem_ref.core.frames import framed_edem
from edem_ref.core.gadget_maps import compressed_edem
from edem_ref.dense.size import dense_bytes
from edem_ref.errors import ClaimError, LimitError
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.program import as_program
from edem_ref.verification.smt.actions import ActionRuns
from edem_ref.verification.smt.claims import SandwichedRuns, compatibility
from edem_ref.verification.smt.queries import Answer, Query, Status, decide
from edem_ref.verification.smt.runs import seconds_left


@dataclass(frozen=True)
class Proof:
    """What became of one claim about a gadget. Only the status "proved" is a pass.

    `check` is one of these:

    - "contract": the declared parities are right in every fault-free run.
    - "rank": they generate all deterministic parities.
    - "fault-effects": the raw fault-effect map satisfies its compatibility equation.
    - "edem": the compressed EDEM gives the declared parities and the output under any faults.
    - "action": on zero syndromes and less its byproduct, the realization is the action.
    - "frames": with the frames tracked, it is the action on any syndromes and in any frame.

    The last two are left out for a gadget without an action, or with Pauli targets.
    """

    check: str
    status: Status
    message: str


def prove_gadget(gadget: Gadget, seconds: float = 60) -> list[Proof]:
    """The instance proofs of a gadget, with so many seconds for all together.

    The time limit stops z3 and the writing of its equations. It does not interrupt the making of
    what they are about: a derived contract or action, and the dense maps. A claim is undecided if
    the time runs out, if it is past a size limit, or if it rests on a contract or an action that
    was not proved.

    >>> block = [Port(Code(2, ["ZZ"]), [0, 1])]
    >>> read = Gadget("read", "M(0.1) 0 1", inputs=block, detectors=["m0 + m1 + v0.0"])
    >>> {proof.status for proof in prove_gadget(read)}
    {'proved'}
    >>> [(p.check, p.status) for p in prove_gadget(read.replace(detectors=[]))][:2]
    [('contract', 'proved'), ('rank', 'refuted')]
    """
    deadline = time.monotonic() + seconds

    def require_fit() -> None:
        # A form has a bit for each outcome and fault, and there is a form for each of them.
        bits = gadget.realization.size + count_faults(gadget.realization)
        limits.DENSE_BYTES.check(bits**2 // 8, f"the equations of {gadget.name!r} need about")

    def require_valid() -> None:
        for code in (*gadget.input_codes, *gadget.output_codes):
            code.require_valid()
        require_fit()

    @cache
    def sandwich() -> SandwichedRuns:
        require_valid()
        return SandwichedRuns(gadget, deadline)

    def fault_effects() -> Query:
        require_fit()
        _require_dense_fit(_without_claims(gadget))
        circuit = gadget.physical_circuit()
        return compatibility(circuit, reverse_fault_effects(circuit), deadline)

    def edem() -> Query:
        _require_dense_fit(gadget)
        model = compressed_edem(
            framed_edem(gadget.lowered()), gadget.input_codes, gadget.output_codes
        )
        return sandwich().flips(model, compressed=True, frames=True)

    def action() -> ActionRuns:
        require_valid()
        return ActionRuns(gadget, deadline)

    def resting_on(check: str, query: Callable[[], Query]) -> Answer:
        if answers[check].status == "refuted":
            return Answer("undecided", f"not tried, since the {check} is wrong")
        return _answer(query, deadline) if answers[check].status == "proved" else answers[check]

    answers = {"contract": _answer(lambda: sandwich().correctness(), deadline)}
    answers["rank"] = resting_on("contract", lambda: sandwich().rank())
    answers["fault-effects"] = _answer(fault_effects, deadline)
    answers["edem"] = resting_on("contract", edem)
    if (gadget.derived or gadget.action is not None) and not gadget.realization.has_pauli_targets:
        answers["action"] = _answer(lambda: action().equality(), deadline)
        answers["frames"] = resting_on("action", lambda: action().frames())
    return [Proof(check, answer.status, answer.message) for check, answer in answers.items()]


def _require_dense_fit(gadget: Gadget) -> None:
    size = dense_bytes(as_program(gadget))
    limits.DENSE_BYTES.check(size, f"the maps of {gadget.name!r} need about")


def _without_claims(gadget: Gadget) -> Gadget:
    """The realization between bare qubits, whose size is known even if it has no contract."""
    inputs, outputs = (
        [Port(Code(len(qubits)), qubits)] for qubits in (gadget.input_qubits, gadget.output_qubits)
    )
    return Gadget(
        gadget.name,
        gadget.realization,
        inputs=inputs,
        outputs=outputs,
        outcomes=["0"] * gadget.realization.num_observables,
        detectors=[],
    )


def _answer(query: Callable[[], Query], deadline: float) -> Answer:
    try:
        seconds_left(deadline)
        return decide(query(), deadline)
    except TimeoutError:
        return Answer("undecided", "the time ran out")
    except LimitError as error:
        return Answer("undecided", str(error))
    except ClaimError as error:
        return Answer("refuted", str(error))
