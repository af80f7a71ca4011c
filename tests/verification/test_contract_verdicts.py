"""All that `verify` says of the contracts of small gadgets."""

from edem_ref import Code, Gadget, Port, verify
from tests.verification.framed_samples import FLIP, HERE, PAIR, PREPARE, THERE
from tests.verification.transcripts import check, flowed, told

CHAIN = [Port(Code(3, ["ZZ_", "_ZZ"], [["XXX", "Z__"]], name="chain"), [0, 1, 2])]
RING = Code(3, ["XX_", "_XX", "X_X"], [["X__", "ZZZ"]], name="ring")
EXTRACT = Gadget(
    "extract",
    "MZZ 0 1 1 2\nM 3",
    inputs=CHAIN,
    outputs=CHAIN,
    action="I 0",
    detectors=["m0 + v0.0", "m1 + v0.1"],
    syndromes=[["m0", "m1"]],
    success=["m2"],
)


def test_a_true_contract():
    assert told(EXTRACT) == flowed("""
        [gadget extract]
        pass action: the realization equals the action, signs included
        pass syndromes: zero-syndrome: zero input syndromes give zero output syndromes
        pass detectors: 2 detectors, true in every fault-free run
        pass success: 1 success bit, true in every fault-free run
        pass relations: 2 output relations, true in every fault-free run
        pass rank: the contract generates every deterministic parity
        fact kind: zero-syndrome
        fact contract: declared
    """)


def test_the_facts_say_what_is_derived_and_which_signs_are_left():
    assert told(PREPARE, "syndromes", "kind", "contract") == flowed("""
        [gadget prepare]
        pass syndromes: framed: zero input syndromes leave 1 output syndrome random or 1
        fact kind: framed
        fact contract: derived
    """)
    assert check(FLIP, "syndromes").message.startswith("framed")
    assert told(EXTRACT.replace(partial=True), "contract") == flowed("""
        [gadget extract]
        fact contract: partly declared
    """)


def test_generators_whose_signs_nothing_decides():
    reset = Gadget("reset", "RX 0 1 2", outputs=CHAIN, action="RX 0")
    assert told(reset, "syndromes", "contract", "relations", "rank") == flowed("""
        [gadget reset]
        fail syndromes: no parity of the outcomes and input syndromes gives the sign of generator 0
            of output port 0 (Z0*Z1), so the output is not in its code
          undetermined = ["generator 0 of output port 0 (Z0*Z1)", "generator 1 of output port 0
            (Z1*Z2)"]
        skipped contract: no whole one is declared, and none can be derived
    """)
    declared = reset.replace(syndromes=[["0", "0"]])
    assert told(declared, "contract", "relations", "rank") == flowed("""
        [gadget reset]
        fail relations: syndromes[0][0] is not the syndrome of generator 0 of output port 0 (Z0*Z1):
            the X-basis reset of qubit 1 on line 1 randomises it (and 1 more is false)
          parity = "0"
          output_syndrome = 1
          also_false = "syndromes[0][1]"
        skipped rank: the output is not in its code
        fact contract: declared
    """)


def test_a_detector_that_is_always_1():
    gadget = EXTRACT.replace(detectors=["m0 + v0.0", "m1 + v0.1 + 1"])
    assert told(gadget, "detectors", "rank") == flowed("""
        [gadget extract]
        fail detectors: detectors[1] is 1 in every fault-free run
          parity = "m1 + v0.1 + 1"
          outcomes = "000"
          input_syndromes = "00"
          holds_as = "m1 + v0.1"
        pass rank: the contract generates every deterministic parity
    """)


def test_a_detector_with_the_wrong_virtual_syndrome():
    gadget = EXTRACT.replace(detectors=["m0 + v0.1", "m1 + v0.1", "m1"])
    assert told(gadget, "detectors", "rank") == flowed("""
        [gadget extract]
        fail detectors: detectors[0] is not deterministic: its outcomes read Z0*Z1 on the input, but
            its v terms stand for Z1*Z2 (and 1 more is false)
          parity = "m0 + v0.1"
          outcomes = "010"
          input_syndromes = "01"
          holds_as = "m0 + v0.0"
          also_false = "detectors[2]"
        fail rank: the contract lacks 1 detector
          missing = ["m0 + v0.0"]
    """)


def test_a_detector_of_virtual_syndromes_alone_has_no_correction():
    gadget = EXTRACT.replace(detectors=["v0.0 + v0.1"])
    assert told(gadget, "detectors") == flowed("""
        [gadget extract]
        fail detectors: detectors[0] is not deterministic: its outcomes read I on the input, but its
            v terms stand for Z0*Z2
          parity = "v0.0 + v0.1"
          outcomes = "010"
          input_syndromes = "01"
    """)


def test_a_detector_that_reads_a_logical_qubit():
    ports = [Port(Code(1), [7]), Port(PAIR, [5, 3])]
    assert told(Gadget("read", "M 7 3", inputs=ports, detectors=["m1"]), "detectors") == flowed("""
        [gadget read]
        fail detectors: detectors[0] is not deterministic: its outcomes read Z3 on the input, and it
            has no v terms
          parity = "m1"
          outcomes = "01"
          input_syndromes = "- 0"
    """)


def test_a_random_success_bit_names_the_last_cause():
    assert told(Gadget("flag", "RX 4\nRX 5\nMZZ 4 5", success=["m0"]), "success") == flowed("""
        [gadget flag]
        fail success: success[0] is not deterministic: the X-basis reset of qubit 5 on line 2
            randomises it
          parity = "m0"
          outcomes = "1"
    """)


def test_a_relation_with_the_wrong_sign():
    assert told(EXTRACT.replace(syndromes=[["m0", "m1 + 1"]]), "relations") == flowed("""
        [gadget extract]
        fail relations: syndromes[0][1] is the opposite of the syndrome of generator 1 of output
            port 0 (Z1*Z2)
          parity = "m1 + 1"
          outcomes = "000"
          input_syndromes = "00"
          holds_as = "m1"
          output_syndrome = 0
    """)


def test_a_relation_with_the_wrong_syndrome():
    blocks = [*HERE, *THERE]
    idle = Gadget("idle", "", inputs=blocks, outputs=blocks, syndromes=[["v0.0"], ["v0.0"]])
    assert told(idle, "relations") == flowed("""
        [gadget idle]
        fail relations: syndromes[1][0] is not the syndrome of generator 0 of output port 1 (Z2*Z3):
            with its outcomes, it comes from Z2*Z3 on the input, but its v terms stand for Z0*Z1
          parity = "v0.0"
          input_syndromes = "0 1"
          holds_as = "v1.0"
          output_syndrome = 1
    """)


def test_a_relation_that_lacks_a_random_outcome():
    assert told(PREPARE.replace(syndromes=[["0"]]), "relations") == flowed("""
        [gadget prepare]
        fail relations: syndromes[0][0] is not the syndrome of generator 0 of output port 0 (Z0*Z1):
            the X-basis reset of qubit 1 on line 1 randomises it
          parity = "0"
          outcomes = "1"
          holds_as = "m0"
          output_syndrome = 1
    """)


def test_a_missing_detector_fails_unless_it_may_be_meant():
    gadget = EXTRACT.replace(detectors=["m0 + v0.0"])
    assert told(gadget, "rank") == flowed("""
        [gadget extract]
        fail rank: the contract lacks 1 detector
          missing = ["m1 + v0.1"]
    """)
    assert told(gadget.replace(allow_missing=True), "rank") == flowed("""
        [gadget extract]
        warning rank: the contract lacks 1 detector
          missing = ["m1 + v0.1"]
    """)
    assert told(gadget.replace(action=None), "rank") == flowed("""
        [gadget extract]
        warning rank: the contract lacks 1 detector or 1 logical outcome; without an action, the two
            cannot be told apart
          missing = ["m1 + v0.1"]
    """)


def test_a_false_detector_does_not_make_up_for_a_missing_one():
    gadget = Gadget("g", "MX 0\nM 1", action="", detectors=["m0"])
    assert check(gadget, "rank").witness == {"missing": ["m1"]}


def test_a_relation_among_the_input_generators_is_no_missing_detector():
    block = [Port(RING, [0, 1, 2])]
    syndromes = [["v0.0", "v0.1", "v0.2"]]
    idle = Gadget("idle", "", inputs=block, outputs=block, action="I 0", syndromes=syndromes)
    assert told(idle, "rank") == flowed("""
        [gadget idle]
        pass rank: the contract generates every deterministic parity
    """)


def test_a_deterministic_logical_outcome_is_no_missing_detector():
    assert verify(Gadget("g", "M 0", action="M 0", outcomes=["m0"], detectors=[]), strict=True).ok


RINGS = Gadget(
    "rings",
    "MXX 0 1 1 2 0 2 3 4 4 5 3 5 6 7 7 8 6 8",
    outputs=[Port(RING, range(first, first + 3)) for first in (0, 3, 6)],
    syndromes=[[f"m{first + g}" for g in range(3)] for first in (0, 3, 6)],
)


def test_a_parity_that_only_the_output_relations_give_is_shown():
    assert told(RINGS.replace(detectors=["m3 + m4 + m5"]), "rank") == flowed("""
        [gadget rings]
        pass rank: the contract generates every deterministic parity, some only through the output
            relations, where no detector reports them
          implied = ["m0 + m1 + m2", "m6 + m7 + m8"]
    """)


def test_false_output_relations_imply_nothing():
    syndromes = [["m0", "m1", "m1"], *RINGS.contract.syndromes[1:]]
    assert check(RINGS.replace(syndromes=syndromes), "rank").witness == {
        "missing": ["m0 + m1 + m2"]
    }


def test_each_true_parity_that_a_sweep_bit_flips_is_named():
    circuit = "REPEAT 3 {\nCX sweep[4] 0 sweep[4] 3\n}\nMZZ 1 2\nMPP Z0*Z1\nM 3"
    gadget = EXTRACT.replace(
        realization=circuit, detectors=["m0 + v0.1", "m1 + v0.0"], syndromes=[["v0.0", "m0"]]
    )
    assert told(gadget, "sweep bits") == flowed("""
        [gadget extract]
        warning sweep bits: detectors[1] depends on a sweep bit, and may fail unless that is 0
          also = "success[0], syndromes[0][0]"
    """)


def test_sweep_bits_are_independent_and_a_false_parity_is_not_blamed_on_them():
    circuit = "CX sweep[0] 0 sweep[1] 1 sweep[1] 2\nM 0 1 2"
    gadget = Gadget("g", circuit, detectors=["m0 + 1", "m1 + m2", "m0 + m1"])
    assert told(gadget, "sweep bits") == flowed("""
        [gadget g]
        warning sweep bits: detectors[2] depends on a sweep bit, and may fail unless that is 0
    """)
    assert told(gadget.replace(detectors=["m1 + m2"]), "sweep bits") == ""


def test_sweep_bits_that_control_no_qubit():
    gadget = Gadget("g", "MPAD 0\nCZ sweep[0] rec[-1] sweep[1] sweep[2]", detectors=["m0"])
    assert verify(gadget, strict=True).ok


def test_a_second_parity_on_a_sweep_bit_is_named_too():
    gadget = Gadget("g", "CX sweep[0] 0\nM 0 0", detectors=["m0", "m1"])
    assert check(gadget, "sweep bits").witness == {"also": "detectors[1]"}


def test_a_sweep_bit_beside_a_product_of_paulis():
    gadget = Gadget("g", "CZ sweep[0] 0\nMPP Z0*Z1", detectors=["m0"])
    assert verify(gadget, strict=True).ok
