"""All that `verify` says of small codes."""

from edem_ref import Code
from tests.verification.transcripts import check, flowed, told


def test_a_code_with_derived_logicals():
    assert told(Code(2, ["ZZ"], name="pair")) == flowed("""
        [code pair]
        pass commutation: 1 generator, all commuting
        pass signs: no product of generators is -I
        pass logicals: none are listed, so they are derived
    """)


def test_a_code_with_listed_logicals():
    assert told(Code(2, [], [["X_", "Z_"], ["_X", "_Z"]]), "logicals") == flowed("""
        [code code]
        pass logicals: 2 pairs, one for each logical qubit
    """)
    assert told(Code(3, ["ZZ_"], [["XX_", "Z__"]], gauge_qubits=1), "logicals") == flowed("""
        [code code]
        pass logicals: 1 pair, one for each logical qubit; 1 gauge qubit left over
    """)
    assert told(Code(2, ["ZZ"], [["XX", "ZZ"]]), "logicals") == flowed("""
        [code code]
        fail logicals: logical X 0 (X0*X1) commutes with logical Z 0 (Z0*Z1)
          problems = ["logical X 0 (X0*X1) commutes with logical Z 0 (Z0*Z1)"]
    """)


def test_generators_that_anticommute():
    assert told(Code(1, ["X", "Z", "Z"])) == flowed("""
        [code code]
        fail commutation: generator 0 (X0) anticommutes with generator 1 (Z0) (and 1 more)
          problems = ["generator 0 (X0) anticommutes with generator 1 (Z0)", "generator 0 (X0)
            anticommutes with generator 2 (Z0)"]
        skipped signs: the generators do not commute
        skipped logicals: the generators define no code
    """)


def test_generators_whose_signs_contradict_each_other():
    assert told(Code(1, ["Z", "-Z"])) == flowed("""
        [code code]
        pass commutation: 2 generators, all commuting
        fail signs: generator 1 (-Z0) has the wrong sign: earlier generators multiply to Z0
          problems = ["generator 1 (-Z0) has the wrong sign: earlier generators multiply to Z0"]
        skipped logicals: the generators define no code
    """)


def test_many_problems_are_counted_and_twenty_are_shown():
    found = check(Code(1, ["X"] + ["Z"] * 30), "commutation")
    assert found.message.endswith("(and 29 more)") and len(found.witness["problems"]) == 20
