"""One example through the dense engine, the fast engine and Stim.

The Hypothesis suites and the deep run share these checks. Each adds to a tally of what the
examples were like, so that a run on trivial examples cannot pass for evidence.
"""

import re
from collections import Counter

import numpy as np
import stim

import edem_ref
from edem_ref.engines import folded_model
from edem_ref.files.library_writer import library_data
from edem_ref.programs.unrolling import unroll
from tests.stim_judge import assert_identical, assert_same_dem

APPROXIMATE = {"approximate_disjoint_errors": True}
CUTS = ("rounds", "ticks", "none")
ENGINES = ("dense", "fast")
_FULLY_DEPOLARIZING = re.compile(r"PAULI_CHANNEL_1(\[[^\]]*\])?\(0\.25, 0\.25, 0\.25\)")


def stims_model(circuit):
    """Stim gets one channel under its other name, since it is exact only with that one.

    tests/oracle/test_stim_disagreements.py settles this.
    """
    text, count = _FULLY_DEPOLARIZING.subn(r"DEPOLARIZE1\1(0.75)", str(circuit))
    given = stim.Circuit(text) if count else circuit
    return given.detector_error_model(flatten_loops=True, **APPROXIMATE)


def composed_by_both(program):
    """The dense engine's model, once the fast one has given the same."""
    dense, fast = (edem_ref.compose(program, engine=e, **APPROXIMATE) for e in ENGINES)
    assert_identical(dense, fast)
    # The paper's tolerance says nothing about a tiny prior, and Stim rounds those away.
    assert np.allclose(dense.priors, fast.priors, rtol=1e-9, atol=0)
    return dense


def cut_by(engines, text, at):
    first, *others = (edem_ref.cut(text, at=at, engine=engine) for engine in engines)
    assert all(library_data(first) == library_data(other) for other in others)
    return first


def assert_folds_to(model, tally):
    text = "".join(folded_model(model.program, **APPROXIMATE))
    assert_same_dem(model, stim.DetectorErrorModel(text))
    tally["folded"] += "repeat" in text


def tallied(model):
    """A detector crosses a cut if it reads a virtual syndrome."""
    program = model.program
    sites = unroll(program.lowered).sites
    crossing = [
        site.detectors[number]
        for site in sites
        for number, check in enumerate(site.gadget.contract.checks)
        if check.syndromes
    ]
    return Counter(
        models=1,
        mechanisms=model.num_errors,
        with_mechanisms=int(model.num_errors > 0),
        with_crossing_detector=int(bool(crossing)),
        with_flipped_crossing_detector=int(np.isin(model.check_matrix.indices, crossing).any()),
        with_flipped_observable=int(model.observable_matrix.nnz > 0),
        with_frames=int(program.framed),
        with_byproduct=int(any(site.gadget.byproduct for site in sites)),
        with_conditional_pauli=int(any(site.call.condition for site in sites)),
        with_subsystem_code=int(any(code.gauge_qubits for code in program.codes())),
        with_reordered_detectors=int(any(site.call.order for site in sites)),
    )


def agree_on_circuit(text, at, tally, cutters=ENGINES):
    """The model, or None for a circuit that is refused by Stim and by both engines."""
    try:
        theirs = stims_model(stim.Circuit(text))
    except ValueError as error:
        assert "non-deterministic" in str(error), error
        messages = set()
        for engine in ENGINES:
            try:
                edem_ref.cut(text, at=at, engine=engine)
            except edem_ref.ClaimError as refusal:
                messages.add(str(refusal))
            else:
                raise AssertionError(f"only Stim refuses, and not the {engine} engine") from None
        assert len(messages) == 1, messages
        assert "is not deterministic" in messages.pop()
        tally["refused"] += 1
        return None
    ours = composed_by_both(cut_by(cutters, text, at))
    assert_same_dem(ours, theirs)
    tally.update(tallied(ours))
    return ours


def agree_on_program(program, tally):
    ours = composed_by_both(program)
    assert_same_dem(ours, stims_model(program.to_stim()))
    tally.update(tallied(ours))
    return ours


def assert_fair_shares(tally, **least):
    """For example `with_crossing_detector=0.5`, as a share of the models."""
    for name, share in least.items():
        assert tally[name] >= share * tally["models"] > 0, (name, tally)
