"""Random `.deq` libraries, in which gadgets measure, forget and mix up logical qubits freely."""

# The name, the number of qubits, the logical pairs and the generators.
CODES = [
    ("Bare", 1, ["X0 Z0"], []),
    ("Pair", 2, ["X0*X1 Z1"], ["Z0*Z1"]),
    ("Four", 4, ["X0*X1 Z0*Z2", "X0*X2 Z0*Z1"], ["X0*X1*X2*X3", "Z0*Z1*Z2*Z3"]),
    ("Signed", 3, ["Y2 X2*Z0*Z1"], ["X0*X1", "Z0*Z1", "Y0*Y1"]),
]


def random_library(rng):
    name, qubits, logicals, generators = code = rng.choice(CODES)
    lines = [f"CODE {name} [[{qubits},{len(logicals)}]] {{", *(f"LOGICAL {p}" for p in logicals)]
    lines += [*(f"STABILIZER {generator}" for generator in generators), "}"]
    # For each gadget: its blocks in, its blocks out, and whether it may have a CONDITIONAL.
    shapes = {"Start": (0, 1, False), "Plain": (2, 2, False), "End": (1, 0, False)}
    shapes |= {"One": (1, 1, True), "Two": (2, 2, True)}
    for gadget, shape in shapes.items():
        lines += [f"GADGET {gadget} {{", *_gadget(rng, code, *shape), "}"]
    move = [f"INPUT {name} 0", "Start 1", "Plain 0 1", "End 0"]
    lines += ["@REPROPAGATE", "COMPOSE Whole {", *move, f"OUTPUT {name} 1", "}"]
    fix = f"CONDITIONAL rec[-1] {rng.choice('XYZ')}0 1"
    lines += ["COMPOSE Parts {", *move, fix, f"OUTPUT {name} 1", "}"]
    for number in range(4):
        steps = [line for _ in range(rng.randint(1, 4)) for line in _step(rng, len(logicals))]
        ends = ["End 0", "End 1"]
        lines += [f"PROGRAM P{number} {{", "Start 0", "Start 1", "Start 2", "End 2"]
        lines += [*steps, *ends, "}"]
    return "\n".join(lines) + "\n"


def _step(rng, logical_qubits):
    a, b = rng.sample([0, 1], 2)
    pauli = f"{rng.choice('XYZ')}{rng.randrange(logical_qubits)}"
    choices = [f"{gadget} {a}" for gadget in ("One", "Whole", "Parts")]
    choices += [f"Two {a} {b}", f"Plain IN({a} {b}) OUT({b} {a})"]
    choices += [f"VIRTUAL {pauli} {a}", f"CONDITIONAL rec[-1] {pauli} {a}"]
    if rng.random() < 0.2:
        return [f"REPEAT {rng.randint(2, 3)} {{", *rng.sample(choices, rng.randint(1, 2)), "}"]
    return [rng.choice(choices)]


def _gadget(rng, code, takes, gives, conditional):
    name, qubits, logicals, generators = code
    blocks = [range(b * qubits, (b + 1) * qubits) for b in range(max(takes, gives))]
    ancilla = len(blocks) * qubits

    def on(block, pauli):
        return [f"{factor[0]}{block[int(factor[1:])]}" for factor in pauli.split("*")]

    def operator():
        """A logical Pauli on some blocks, here and there with another representative."""
        chosen = rng.sample(blocks, rng.randint(1, len(blocks)))
        paulis = [(block, rng.choice(rng.choice(logicals).split())) for block in chosen]
        if generators and rng.random() < 0.4:
            paulis.append((rng.choice(blocks), rng.choice(generators)))
        return "*".join(factor for block, pauli in paulis for factor in on(block, pauli))

    lines = [f"INPUT {name} {' '.join(map(str, block))}" for block in blocks[:takes]]
    lines += [f"R{rng.choice('XZ')} {' '.join(map(str, block))}" for block in blocks[takes:]]
    lines += [f"MPP {'*'.join(on(b, g))}" for b in blocks[takes:] for g in generators]
    readouts = 0
    for _ in range(rng.randint(0, 3)):
        kind = rng.randrange(5)
        if kind == 0:
            lines.append(f"{rng.choice('XYZ')} {rng.randrange(ancilla)}")
        elif kind == 1:
            lines.append(f"SPP {operator()}")
        elif kind == 2:
            lines += [f"RX {ancilla}", f"MPP Z{ancilla}*{operator()}", f"MX {ancilla}"]
        else:
            lines.append(f"MPP(0.02) {rng.choice(['', '!'])}{operator()}")
        if kind > 1 and rng.random() < 0.7:
            lines.append("READOUT rec[-1]" + rng.choice(["", " FLIP"]))
            readouts += 1
    lines += [f"DEPOLARIZE1(0.01) {qubit}" for block in blocks for qubit in block]
    for block in blocks[gives:]:
        for pair in logicals:
            lines += [f"MPP {'*'.join(on(block, rng.choice(pair.split())))}", "READOUT rec[-1]"]
    lines += [f"OUTPUT {name} {' '.join(map(str, block))}" for block in blocks[:gives]]
    for _ in range(rng.randint(0, 2) if gives else 0):
        target = f"L{rng.choice('XYZ')}{rng.randrange(gives * len(logicals))}"
        if conditional and readouts and rng.random() < 0.7:
            lines.append(f"CONDITIONAL R{rng.randrange(readouts)} {target}")
        else:
            lines.append(f"VIRTUAL {target}")
    return lines
