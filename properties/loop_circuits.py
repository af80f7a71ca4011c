"""Random Stim circuits with one or two loops, whose annotations reach far back into them."""

from typing import NamedTuple

import stim

from edem_ref.oracle.generators.choices import Choices

# What the last measurement of each round does. Qubit 3 is a spare, and qubit 0 holds data.
_SPARES = (
    "M 3",
    "M(0.02) 3",
    "X_ERROR(0.01) 3\nM 3",
    "RX 3\nM 3",
    "RX 3\nM 3",
    "M 0",
    "M(0.02) 0",
    "CX 0 3\nM 3",
    "CX 0 3\nMR 3",
)


class LoopCircuit(NamedTuple):
    """`text` has `{0}` and `{1}` for the counts of the loops."""

    text: str
    written: tuple[int, ...]

    def at(self, counts):
        return stim.Circuit(self.text.format(*counts))


def stim_model(circuit):
    """None if an annotation is random, or reaches back past the start."""
    try:
        circuit.compile_m2d_converter()  # Stim's analysis lets terms cancel before it looks.
        return circuit.detector_error_model()
    except (ValueError, IndexError):
        return None


def loop_circuit(seed):
    """A memory of a repetition code, which has a model at its written length."""
    choices = Choices.seeded("loop circuit", seed)
    while True:
        drawn = _memory(choices)
        if stim_model(drawn.at(drawn.written)) is not None:
            return drawn


def _memory(choices):
    size = choices.pick([1, 2, 2, 3, 3])
    data, checks = " ".join(map(str, range(size))), range(size - 1)
    written = tuple(choices.between(2, 10) for _ in range(choices.pick([1, 1, 2])))
    pairs = " ".join(f"{q} {q + 1}" for q in checks)

    def noise():
        return f"X_ERROR(0.01) {' '.join(q for q in data.split() if not choices.one_in(4))}"

    def far():
        """The last measurement of a round, seen from the end."""
        rounds = choices.pick([sum(written), written[-1], choices.between(1, sum(written))])
        return f"rec[-{rounds * size + 1}]"

    # Each round has `size` measurements, and so has the readout.
    lines = [f"R {data}", *[noise()] * choices.one_in(2), f"MZZ {pairs}", "M 3"]
    for loop in range(len(written)):
        lines += [f"REPEAT {{{loop}}} {{{{", noise(), f"MZZ{'(0.02)' * choices.one_in(2)} {pairs}"]
        lines.append(choices.pick(_SPARES))
        lines += [f"DETECTOR rec[-{q + 2}] rec[-{q + 2 + size}]" for q in checks]
        extra = [f"DETECTOR rec[-1] rec[-{size + 1}]", "OBSERVABLE_INCLUDE(0) rec[-1]"]
        lines += [choices.pick([*extra, "", "", "", ""]), "}}"]
    lines.append(f"M{'(0.02)' * choices.one_in(3)} {data}")
    lines += [f"DETECTOR rec[-{q + 1}] rec[-{q + 2}] rec[-{q + 2 + size}]" for q in checks]
    lines.append("OBSERVABLE_INCLUDE(0) rec[-1]")
    for _ in range(choices.between(1, 2)):
        term, observable = far(), f"OBSERVABLE_INCLUDE({choices.between(0, 1)})"
        lines += choices.pick(
            [
                [f"{observable} {term}"],
                [f"{observable} {term}"] * 2,
                [f"{observable} {term} {term}"],
                [f"{observable} {term} {far()}"],
                [f"DETECTOR {term} {far()}"],
            ]
        )
    return LoopCircuit("\n".join(lines), written)
