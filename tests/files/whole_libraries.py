"""Two small libraries that pass `verify`, and use most of what their formats have."""

# With every key of format 2.
FRAMED = '''\
format = 2

[codes.pair]
qubits = 3
stabilizers = ["Z0*Z1"]
logicals = [["X0*X1", "Z0"]]
gauge_qubits = 1

[gadgets.start]
outputs = [{ code = "pair", qubits = [0, 1, 2] }]
realization = """
RX 0 1
M 0 1
X_ERROR(0.125) 0 1
"""
action = "R 0"
byproduct = { X0 = "m0" }
detectors = []
syndromes = [["derive"]]
partial = true

[gadgets.check]
inputs = [{ code = "pair", qubits = [0, 1, 2] }]
outputs = [{ code = "pair", qubits = [0, 1, 2] }]
realization = """
X_ERROR(0.03) 0 1
MZZ(0.25) 0 1
"""
action = "derive"
detectors = ["m0 + v0.0"]
syndromes = [["m0"]]
allow_missing = true
distance = 2

[gadgets.read]
inputs = [{ code = "pair", qubits = [0, 1, 2] }]
realization = "M(0.0625) 0 1"
action = "derive"
outcomes = "derive"

[programs.memory]
calls = [
  { gadget = "start", outputs = ["a"] },
  { gadget = "start", outputs = ["b"] },
  { gadget = "check", inputs = ["a"], order = [1], tags = ["first"] },
  { gadget = "read", inputs = ["a"], name = "a", order = [0], outcome_tags = ["out"] },
  { pauli = "X0", block = "b", when = "a.0 + 1" },
  { gadget = "check", inputs = ["b"], repeat = 3 },
  { gadget = "read", inputs = ["b"], name = "b" },
]
observables = ["b.0 + a.0 + 1"]
distance = 2
'''

DEQ = """\
CODE Pair [[2,1,1]] {
    LOGICAL X0*X1 Z0
    STABILIZER Z0*Z1
}
GADGET Zero {
    R 0 1 2
    X_ERROR(0.01) 0 1 2
    M 2
    PRESELECT rec[-1] 0
    OUTPUT Pair 0 1
}
@CHECKS("manual")
GADGET Round {
    INPUT Pair 0 1
    MPP(0.01) Z0*Z1
    CHECK M0 IN0.S0
    REPEAT 2 {
        MPP(0.01) Z0*Z1
        CHECK rec[-1] rec[-2]
    }
    OUTPUT Pair 0 1
    CHECK OUT0.S0 M2
}
GADGET Copy {
    INPUT Pair 0 1
    INPUT Pair 2 3
    CX 0 2 1 3
    OUTPUT Pair 0 1
    OUTPUT Pair 2 3
    VIRTUAL LZ0
}
GADGET Look {
    INPUT Pair 0 1
    M 0
    READOUT M0
    OUTPUT Pair 0 1
    CONDITIONAL R0 LX0
}
GADGET ReadX {
    INPUT Pair 0 1
    MX 0 1
    READOUT M0 M1
}
GADGET ReadZ {
    INPUT Pair 0 1
    M(0.02) 0 1
    READOUT M0
    CHECK M0 M1 IN0.S0
}
COMPOSE Move {
    INPUT Pair 0
    Zero 1
    Copy IN(0 1) OUT(0 1)
    ReadX 0
    CONDITIONAL rec[-1] Z0 1
    OUTPUT Pair 1
}
@REPROPAGATE
COMPOSE Twice {
    INPUT Pair 0
    REPEAT 2 { Round 0 }
    OUTPUT Pair 0
}
PROGRAM Main {
    Zero 0
    REPEAT 3 {
        Move 0
        Twice 0
    }
    VIRTUAL X0 0
    Look 0
    ReadZ 0
    ASSERT_EQ rec[-1] 1
}
"""
