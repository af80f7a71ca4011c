"""The kernels behind a window's problem, against plain sets."""

import numpy as np
import pytest

from edem_ref import Call, ClaimError, Code, Gadget, Port, Program, Stream, compose, limits, load
from edem_ref.errors import LimitError
from edem_ref.fast import distinct
from edem_ref.fast.sparse import Columns
from tests.stim_judge import assert_identical


def as_lists(columns):
    return [part.tolist() for part in np.split(columns.entries, columns.starts[1:-1])]


def random_columns(rng, rows, count, density):
    return [np.flatnonzero(rng.random(rows) < density).tolist() for _ in range(count)]


@pytest.mark.parametrize("hashes", ["real", "all equal"])
def test_sums_are_equal_exactly_if_their_rows_are(hashes, monkeypatch):
    if hashes == "all equal":
        monkeypatch.setattr(distinct, "_hashes", lambda s, _: np.zeros(len(s) - 1, np.uint32))
    rng = np.random.default_rng(0)
    parts, pairs = random_columns(rng, 5, 60, 0.4), rng.integers(20, size=(50, 2), dtype=np.int32)
    batches, known, expected = [(0, 0, 30), (20, 10, 40), (40, 0, 50), (0, 0, 30)], {}, []
    for batch, (offset, first, count) in enumerate(batches):
        for a, b in pairs[first : first + count] + offset:
            rows = tuple(sorted({*parts[a]} ^ {*parts[b]}))
            expected.append(known.setdefault((batch < 2, rows), len(known)) if rows else -1)
    sums = distinct.distinct_sums(Columns.of(parts), pairs, np.array(batches).T.copy(), 2)
    assert sums.numbers.tolist() == expected and -1 in expected
    assert sums.leading == sum(leads for leads, _ in known)
    low, high = map(as_lists, distinct.written(Columns.of(parts), sums.pairs, sums.size, 3))
    assert low == [[row for row in rows if row < 3] for _, rows in known]
    assert high == [[row for row in rows if row >= 3] for _, rows in known]


def test_dense_responses_outgrow_their_first_room():
    rng, qubits = np.random.default_rng(1), " ".join(map(str, range(40)))
    block = [Port(Code(40), range(40))]
    gates = "".join("CX {} {}\n".format(*rng.choice(40, 2, replace=False)) for _ in range(200))
    mix = Gadget("mix", f"X_ERROR(0.01) {qubits}\n{gates}", inputs=block, outputs=block)
    read = Gadget("read", f"M {qubits}", inputs=block, detectors=[f"m{k}" for k in range(40)])
    calls = [Call(Gadget("make", f"R {qubits}", outputs=block), [], ["a"])]
    calls += [*[Call(mix, ["a"])] * 9, Call(read, ["a"])]
    stream = Stream(commit=9, buffer=9)
    for call in calls:
        stream.issue(call.gadget, call.inputs, call.outputs)
    assert_identical(stream.problem(), compose(Program(calls, observables=[])))


def test_disjoint_cases_add_up_where_a_window_cannot_tell_them_apart():
    cases = ", ".join(["0.1", "0.2", *["0"] * 13])
    stream = Stream(commit=9, buffer=9)
    for _ in range(2):
        stream.issue(Gadget("read", f"PAULI_CHANNEL_2({cases}) 0 1\nM 1", detectors=["m0"]))
    block = [Port(Code(2), [0, 1])]
    stream.issue(Gadget("make", f"R 0 1\nPAULI_CHANNEL_2({cases}) 0 1", outputs=block), [], ["a"])
    stream.issue(Gadget("read", "M 1", inputs=block, detectors=["m0"]), ["a"])
    assert stream.problem().priors == pytest.approx([0.3] * 3)


def test_a_window_past_the_limit_is_refused(monkeypatch):
    stream = Stream(commit=9, buffer=9)
    stream.issue(load("surface:3").gadgets["prepare_z"], [], ["a"])
    monkeypatch.setenv(limits.FLAT_ENTRIES.variable, "100")
    with pytest.raises(LimitError, match="take fewer calls"):
        stream.problem()


def test_a_random_detector_is_named_with_its_cause_in_another_call():
    block, stream = [Port(Code(2), [0, 1])], Stream(commit=9, buffer=9)
    stream.issue(Gadget("quiet", "M 0", detectors=["m0"]))
    stream.issue(Gadget("make", "R 0\nRX 1", outputs=block), [], ["a"])
    stream.issue(Gadget("read", "M 0 1", inputs=block, detectors=["m0", "m1"]), ["a"])
    with pytest.raises(ClaimError, match=r"m1 of gadget 'read'.* qubit 1 .* in gadget 'make'"):
        stream.problem()
