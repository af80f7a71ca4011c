"""Whether a presentation (def:code-profile) is that of a stabilizer code."""

from collections.abc import Iterator, Sequence

from edem_ref.core.span import dependencies
from edem_ref.errors import counted
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.logical_channel import vector_of_pauli
from edem_ref.verification.results import Check

_PROBLEMS_SHOWN = 20


def generator_relations(code: Code) -> list[int]:
    """A basis of the sets of generators that multiply to the identity."""
    return dependencies(map(vector_of_pauli, code.stabilizers))


def check_code(code: Code, subject: str) -> Iterator[Check]:
    def verdict(name: str, problems: Sequence[str], otherwise: str) -> Check:
        if not problems:
            return Check(subject, name, "pass", otherwise)
        if len(problems) == 1:
            return Check(subject, name, "fail", problems[0], {"problems": [*problems]})
        message = f"{problems[0]} (and {len(problems) - 1:,} more)"
        return Check(subject, name, "fail", message, {"problems": [*problems[:_PROBLEMS_SHOWN]]})

    generators = counted(len(code.stabilizers), "generator")
    yield verdict("commutation", code.commutation_problems, f"{generators}, all commuting")
    if code.commutation_problems:
        yield Check(subject, "signs", "skipped", "the generators do not commute")
    else:
        yield verdict("signs", code.sign_problems, "no product of generators is -I")
    if code.commutation_problems or code.sign_problems:
        yield Check(subject, "logicals", "skipped", "the generators define no code")
    elif code.declared_logicals is None:
        yield Check(subject, "logicals", "pass", "none are listed, so they are derived")
    else:
        pairs = counted(len(code.declared_logicals), "pair")
        rest = f"; {counted(code.gauge_qubits, 'gauge qubit')} left over" * bool(code.gauge_qubits)
        message = f"{pairs}, one for each logical qubit{rest}"
        yield verdict("logicals", code.logical_problems, message)
