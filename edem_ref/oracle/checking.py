"""Whether someone else's detector error model is right, and the faults behind each difference."""

import os
import warnings
from dataclasses import replace

import stim

from edem_ref.arguments import require_whole
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.engines import Engine, cut, require_engine
from edem_ref.oracle.candidates import Candidate, Submission, read_candidate
from edem_ref.oracle.comparison import (
    PAPER_TOLERANCE,
    Mode,
    Tolerance,
)
from edem_ref.oracle.reference import Reference, Standard
from edem_ref.oracle.verdicts import Comparison
from edem_ref.programs.program import Program, require_program
from edem_ref.verification.tag_checks import tag_warnings


def check(
    target: "Program | stim.Circuit | Circuit | str",
    candidate: Candidate | Submission,
    *,
    atol: float = PAPER_TOLERANCE,
    rtol: float = PAPER_TOLERANCE,
    engine: Engine = "auto",
    approximate_disjoint_errors: bool = False,
    show: int = 10,
    compare: Mode = "exact",
    any_order: bool = False,
    decomposition: bool = False,
) -> Comparison:
    """Compare a candidate with the model of a closed program, or of a Stim circuit or its text.

    Probabilities agree if `|p - q| <= atol + rtol (p + q)`. `compare` may also be "first-order",
    or "effects" to ignore them. `any_order` lets the candidate number its detectors as it likes,
    and `decomposition` judges its `^` parts too. "auto" takes the dense engine whenever the job
    fits. Up to `show` differences of each kind are traced to their faults.

    >>> print(check("X_ERROR(0.25) 4\\nM 4\\nDETECTOR rec[-1]", "error(0.5) D0"))
    DIFFERS: 0 missing, 0 extra, 1 wrong
    effects compared: 1; engine: dense; atol: 1e-12; rtol: 1e-12
    <BLANKLINE>
    wrong D0: expected 0.25, got 0.5 (relative error 1)
        X4 from X_ERROR on line 1, p = 0.25
    """
    tolerance, submission = Tolerance(atol, rtol, compare), read_candidate(candidate)
    standard = Standard(tolerance, engine, approximate_disjoint_errors, any_order, decomposition)
    show = require_whole("show", show, 0)
    require_engine(engine)
    if isinstance(target, stim.Circuit):
        # As text, its instructions have line numbers.
        target = circuit_text(as_circuit(target))
    if isinstance(target, Circuit | str | os.PathLike):
        circuit = as_circuit(target)
        reference = Reference(cut(circuit, engine=engine), standard, circuit)
    else:
        require_program(target)
        reference = Reference(target, standard)
    result = reference.judge(submission, show)
    return replace(result, warnings=[*result.warnings, *tag_warnings(reference.program)])


def assert_correct_dem(
    target: "Program | stim.Circuit | str",
    candidate: Candidate | Submission,
    *,
    atol: float = PAPER_TOLERANCE,
    rtol: float = PAPER_TOLERANCE,
    approximate_disjoint_errors: bool = False,
    compare: Mode = "exact",
    any_order: bool = False,
    decomposition: bool = False,
) -> None:
    """`check` for a test suite: raise AssertionError with the report if the candidate is wrong.

    A large relative error in a tiny probability is a warning; `atol=0` makes it a failure.
    Other numbers of detectors or observables than the target has are a warning too.

    >>> assert_correct_dem("M(0.25) 0\\nDETECTOR rec[-1]", "error(0.25) D0")
    """
    __tracebackhide__ = True
    result = check(
        target,
        candidate,
        atol=atol,
        rtol=rtol,
        approximate_disjoint_errors=approximate_disjoint_errors,
        compare=compare,
        any_order=any_order,
        decomposition=decomposition,
    )
    if not result.ok:
        raise AssertionError(str(result))
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
