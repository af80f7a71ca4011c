"""The closed forms, against the contraction of real gadgets."""

import numpy as np
import pytest

from edem_ref import Call, Program, edem, load
from edem_ref.core import closed_forms, gf2
from edem_ref.core.closed_forms import Cycle, Period, Round, period_matrices
from edem_ref.core.spans import is_local
from edem_ref.windows import Window
from edem_ref.windows.groups import prepares_its_code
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
