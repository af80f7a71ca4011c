"""The closed forms and the finite span check, against the contraction of real gadgets."""

import numpy as np
import pytest

from edem_ref import Call, Code, Gadget, InputError, Port, Program, edem, load
from edem_ref.algebra import gf2
from edem_ref.windows import Window, chain_span, closed_forms
from edem_ref.windows.closed_forms import Cycle, Period, Round, period_matrices
from edem_ref.windows.criterion import has_chain_span, is_local, prepares_its_code
from tests.samples import CODES

claim = pytest.mark.claim
BACON_SHOR, HONEYCOMB = (
    load(CODES / f"{name}.toml").gadgets for name in ("bacon_shor", "honeycomb")
)
B, V = ("B", 0), ("V", 0)


def chain(*gadgets):
    return Program([Call(gadget, ["a"]) for gadget in gadgets], inputs=["a"], outputs=["a"])


def some_runs(gadgets, compressed=True):
    """Random inputs of the contracted chain, each call's faults, and the outputs."""
    whole, random = edem(chain(*gadgets), compressed=compressed).map, np.random.default_rng(0)
    ends = np.cumsum([len(gadget.physical_circuit().faults) for gadget in gadgets])
    for _ in range(10):
        given = {port: random.integers(0, 2, size, np.uint8) for port, size in whole.inputs.items()}
        yield given, np.split(given["F"], ends[:-1]), whole(given)


SIMPLE = {"kind": "example", "scope": "four rounds of repetition:3, surface:3 and surface:5"}


@claim("eq:syndrome-bpe-closed", **SIMPLE)
@claim("eq:virtual-syndrome-flip-closed", **SIMPLE)
@claim("eq:detector-flip-closed", **SIMPLE)
@claim("eq:generalized-se-special-detector-matrices", **SIMPLE)
@pytest.mark.parametrize("family", ["repetition:3", "surface:3", "surface:5"])
def test_the_simple_closed_forms_are_the_contraction(family):
    extract = load(family, noise="xz").gadgets["extract"]
    found = Round.of(edem(extract))
    for given, f, result in some_runs([extract] * 4):
        s_0, l_0 = np.split(given[B], [len(found.S_F)])
        earlier = f[0] ^ f[1] ^ f[2]
        assert np.array_equal(result[B], np.hstack(found.boundary_error(s_0, l_0, earlier ^ f[3])))
        assert np.array_equal(result[V], found.virtual_syndromes(s_0, earlier, f[3]))
        for k, d in enumerate(np.split(result["D"], 4)[1:], start=1):
            assert np.array_equal(d, found.detectors(f[k - 1], f[k]))


def test_other_gadgets_are_no_simple_rounds():
    surface = load("surface:3").gadgets
    for gadget in (BACON_SHOR["extract"], HONEYCOMB["period"], surface["measure_z"]):
        assert Round.of(edem(gadget)) is None


def two_periods():
    """One kind of hexagon takes its edges from two periods, so only this is a cycle."""
    return Window(chain(*[HONEYCOMB["period"]] * 2), [0, 1]).gadget


CYCLES = {
    "surface": lambda: load("surface:3").gadgets["extract"],
    "Bacon-Shor": lambda: BACON_SHOR["extract"],
    "honeycomb": two_periods,
    "bicycle": lambda: load(CODES / "bivariate_bicycle.toml").gadgets["extract"],
}
GENERALIZED = {
    "kind": "example",
    "scope": "three cycles of surface:3, Bacon-Shor, honeycomb and bivariate bicycle codes, raw "
    "and compressed",
}


@claim("eq:generalized-se-boundary-closed", **GENERALIZED)
@claim("eq:generalized-se-virtual-closed", **GENERALIZED)
@claim("eq:generalized-se-detector-expanded", **GENERALIZED)
@claim("eq:generalized-se-detector-closed", **GENERALIZED)
@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("name", CYCLES)
def test_the_generalized_closed_forms_are_the_contraction(name, compressed):
    gadget = CYCLES[name]()
    g = edem(gadget, compressed=compressed)
    c = Cycle.of(g)
    assert prepares_its_code(gadget) and is_local(g, g)
    for given, f, result in some_runs([gadget] * 3, compressed):
        xi_0, (_, d_2, d_3) = given[B], np.split(result["D"], 3)
        assert np.array_equal(result[B], closed_forms.boundary_error([c] * 3, xi_0, f))
        assert np.array_equal(result[V], closed_forms.virtual_syndromes([c] * 2, c, xi_0, f))
        assert np.array_equal(d_2, closed_forms.detectors(c, c, xi_0, f[0], f[1]))
        assert np.array_equal(d_3, closed_forms.local_detectors(c, c, f[1], f[2]))


@claim(
    "eq:generalized-se-period-matrices",
    kind="example",
    scope="the three phases of the honeycomb code, which pass virtual syndromes on",
)
def test_the_period_matrices_are_those_of_the_contracted_phases():
    phases = [HONEYCOMB[f"phase_{letter}"] for letter in "xyz"]
    whole, models = edem(chain(*phases)), [edem(phase) for phase in phases]
    found = period_matrices(len(whole.B_B), [Period(g.B_B, g.B_F) for g in models])
    assert np.array_equal(found.A, whole.B_B) and np.array_equal(found.B, whole.B_F)
    assert not np.array_equal(found.A, gf2.identity(len(found.A)))


def delay_line(length, ring=False):
    """Each call reads qubit 0 and moves the others along. A fault enters at the far end."""
    block = [Port(Code(length, [f"Z{q}" for q in range(length)]), range(length))]
    swaps = "".join(f"SWAP {q} {q + 1}\n" for q in range(length - 1))
    text = f"{'M' if ring else 'MR'} 0\n{swaps}X_ERROR(0.1) {length - 1}"
    # In the ring, each virtual syndrome is passed on unchanged, so the fault is seen for ever.
    syndromes = [*(f"v0.{q}" for q in range(1, length)), "v0.0" if ring else "0"]
    return Gadget(
        "delay", text, inputs=block, outputs=block, detectors=["m0 + v0.0"], syndromes=[syndromes]
    )


@claim(
    "lem:detector-span-chain",
    kind="example",
    scope="delay lines and rings of up to 12 qubits, whose first blocks are all zero",
)
@pytest.mark.parametrize("length", [1, 3, 12])
def test_a_late_detector_is_not_missed(length):
    line, ring = delay_line(length), delay_line(length, ring=True)
    assert (chain_span(line).span, chain_span(ring).span) == (length, None)
    for compressed in (False, True):
        g, endless = (edem(gadget, compressed=compressed) for gadget in (line, ring))
        for w in range(length + 3):
            assert has_chain_span(g, w) == (w >= length)
            assert not has_chain_span(endless, w)


def test_only_a_gadget_that_gives_its_codes_back_has_a_chain_span():
    with pytest.raises(InputError, match=r"^only a gadget that gives back the codes it takes"):
        has_chain_span(edem(load("repetition:3").gadgets["measure_z"]), 1)
