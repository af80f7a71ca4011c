"""Random gadgets of lattice surgery between small codes, each with an action written by hand.

Every logical operator that a gadget uses is a random representative, so it depends on signs.
Every noisy target is one fault.
"""

from dataclasses import dataclass
from itertools import count

import stim

from edem_ref import Code, Gadget, Port

# The generators, and then the logical X and Z.
_TEXTBOOK = (
    "X Z",
    "X Z",
    "ZZ XX Z_",
    "ZZ XX Z_",
    "ZZ_ _ZZ XXX Z__",
    "XXXX ZZ__ __ZZ XX__ Z_Z_",
)
_LOCAL = ("I", "H", "S", "SQRT_X", "C_XYZ", "C_ZYX", "X", "Y")


@dataclass(frozen=True, eq=False)
class Patch:
    """A code of one logical qubit. `flips` are its likely errors; a merged one has two `parts`."""

    code: Code
    generators: list[stim.PauliString]
    logical: dict[str, stim.PauliString]
    flips: list[stim.PauliString]
    parts: tuple["Patch", ...] = ()

    @property
    def size(self):
        return self.code.qubits

    def port(self, first=0):
        return Port(self.code, range(first, first + self.size))


def _factors(pauli):
    return [f"{'_XYZ'[pauli[q]]}{q}" for q in pauli.pauli_indices()]


def _product(pauli):
    return "!" * (pauli.sign == -1) + "*".join(_factors(pauli))


def _side_by_side(first, second, of):
    left, right = stim.PauliString(first.size), stim.PauliString(second.size)
    return [pauli + right for pauli in of(first)] + [left + pauli for pauli in of(second)]


def _measured(lines):
    return stim.Circuit("\n".join(lines)).num_measurements


class Workshop:
    """Draws patches and gadgets. With `byproducts` false, only signs start a frame."""

    def __init__(self, choices, byproducts):
        self.choices, self.byproducts, self.numbers = choices, byproducts, count()
        # Few faults and many checks give distances above 1.
        self.careful = choices.one_in(2)

    def patch(self):
        *generators, x, z = map(stim.PauliString, self.choices.pick(_TEXTBOOK).split())
        qubits = range(len(x))
        turn = stim.Circuit("\n".join(f"{self.choices.pick(_LOCAL)} {q}" for q in qubits))
        flips = [stim.PauliString(len(x)) * stim.PauliString(f"X{q}") for q in qubits]
        x, z = (z, x) if self.choices.one_in(6) else (x, z)
        x, z = (self._times_some(pauli, generators).after(turn) for pauli in (x, z))
        generators, flips = ([pauli.after(turn) for pauli in own] for own in (generators, flips))
        return self._patch(generators, x, z, flips)

    def _patch(self, generators, x, z, flips, parts=()):
        if self.choices.one_in(3):
            generators = [self._times_some(g, generators[:n]) for n, g in enumerate(generators)]
        if generators and self.choices.one_in(4):
            generators = [*generators, self._times_some(generators[-1], generators[:-1])]
        generators, name = self.choices.shuffled(generators), f"code{next(self.numbers)}"
        code = Code(len(x), [*map(str, generators)], [[str(x), str(z)]], name=name)
        return Patch(code, generators, {"X": x, "Z": z}, flips, parts)

    def _times_some(self, pauli, generators):
        for generator in generators:
            pauli = pauli * generator if self.choices.one_in(2) else pauli
        return pauli

    def _logical(self, patch, letter):
        return self._times_some(patch.logical[letter], patch.generators)

    def _any_error(self, size):
        letter, qubit = self.choices.pick("XYZ"), self.choices.between(0, size - 1)
        return stim.PauliString(size) * stim.PauliString(f"{letter}{qubit}")

    def _noise(self, patch):
        if self.careful and patch.size == 1 and not self.choices.one_in(4):
            return []
        errors = [flip for flip in patch.flips if self.choices.one_in(2)]
        if not self.careful and self.choices.one_in(3):
            errors.append(self._any_error(patch.size))
        return [f"E(0.01) {' '.join(_factors(error))}" for error in errors]

    def _measure(self, pauli, repeated=False):
        noise = "(0.02)" * self.choices.one_in(2)
        times = self.choices.between(2, 3) if repeated and noise and self.careful else 1
        return [f"MPP{noise} {_product(pauli)}"] * times

    def _round(self, generators):
        """All generators, some or none. The signs of the others are carried."""
        chosen = [g for g in generators if self.choices.one_in(2)]
        chosen = self.choices.pick([generators] * (6 if self.careful else 1) + [chosen, []])
        return [line for generator in chosen for line in self._measure(generator)]

    def _toss(self, pauli):
        """Applies the Pauli if a coin shows 1, and measures the coin."""
        coin = len(pauli)
        gates = [f"C{factor[0]} {coin} {factor[1:]}" for factor in _factors(pauli)]
        measure = self._measure(stim.PauliString(f"Z{coin}"), repeated=True)
        return [f"RX {coin}", *gates, *measure]

    def _sign_changer(self, patch):
        """An error that commutes with the code's own logical operators."""
        error, (x, z) = self._any_error(patch.size), patch.logical.values()
        error *= x if not error.commutes(z) else 1
        error *= z if not error.commutes(x) else 1
        return error

    def _gadget(self, kind, lines, inputs, outputs, action, outcome=None, byproduct=None):
        return Gadget(
            f"{kind}{next(self.numbers)}",
            "\n".join(lines),
            inputs=inputs,
            outputs=outputs,
            action=action,
            outcomes=[] if outcome is None else [f"m{outcome}"],
            byproduct=byproduct,
        )

    def prepare(self, patch, letter):
        """It may leave signs that are -1 or random, and give a random one as an outcome."""
        one = self.choices.one_in(5)
        fixed = [*patch.generators, patch.logical[letter] * (-1 if one else 1)]
        encoder = stim.Tableau.from_stabilizers(fixed, allow_redundant=True).to_circuit()
        lines, outcome = [str(encoder)], None
        action = "R 0" + "\nX 0" * one + "\nH 0" * (letter == "X")
        match self.choices.pick(["plain", "plain", "plain", "minus", "random", "told"]):
            case "minus":
                lines += [f"{f[0]} {f[1:]}" for f in _factors(self._sign_changer(patch))]
            case "random":
                lines += self._toss(self._sign_changer(patch)) + self._round(patch.generators)
            case "told":
                lines += self._toss(self._sign_changer(patch))
                action, outcome = f"{action}\nRX 1\nM 1", 0
        lines += self._noise(patch)
        return self._gadget("prepare", lines, [], [patch.port()], action, outcome)

    def keep(self, patch, letter, *, telling=False):
        """One that gives its block back. If `telling`, it has an outcome."""
        lines = self._noise(patch) + self._round(patch.generators)
        action, outcome, byproduct, last = "I 0", None, None, _measured(lines)
        silent = ["round", "round", "idle", "turn", *["byproduct"] * 2 * self.byproducts]
        kind = self.choices.pick(["look", "look", "coin", "sign"] + ([] if telling else silent))
        match kind:
            case "idle":
                lines = self._noise(patch)
            case "turn":
                axis = self.choices.pick("XZ")
                lines.append(f"SPP {_product(self._logical(patch, axis))}")
                action = f"SQRT_{axis} 0"
            case "byproduct":
                axis = self.choices.pick("XXZ")
                lines += self._toss(patch.logical[axis])
                byproduct = {f"{axis}0": f"m{last}"}
            case "look":
                lines += self._measure(self._logical(patch, letter), repeated=True)
                action, outcome = f"M{letter} 0", last
            case "coin" | "sign":
                changer = self._sign_changer(patch)
                lines += self._toss(changer if kind == "sign" else stim.PauliString(patch.size))
                action, outcome = "RX 1\nM 1", last
        return self._gadget(kind, lines, [patch.port()], [patch.port()], action, outcome, byproduct)

    def read(self, patch, letter):
        lines = self._noise(patch) + self._round(patch.generators)
        measure = self._measure(self._logical(patch, letter), repeated=True)
        action, outcome = f"M{letter} 0", _measured(lines)
        return self._gadget("read", lines + measure, [patch.port()], [], action, outcome)

    def merge(self, first, second):
        """The gadget and the merged patch. It measures ZZ, which becomes a generator."""
        own = _side_by_side(first, second, lambda patch: patch.generators)
        x, joint = (self._logical(first, letter) + self._logical(second, letter) for letter in "XZ")
        z, action = self._logical(first, "Z") + stim.PauliString(second.size), "CX 0 1\nM 1"
        if self.choices.one_in(3):
            z, action = z * joint, f"{action}\nCX rec[-1] 0"
        if self.choices.one_in(4):
            x, action = x * joint, f"{action}\nCZ rec[-1] 0"
        flips = _side_by_side(first, second, lambda patch: patch.flips)
        merged = self._patch([*own, joint], x, z, flips, (first, second))
        lines = self._noise(merged) + self._round(own)
        measure = self._measure(self._times_some(joint, own), repeated=True)
        ports = [first.port(), second.port(first.size)], [merged.port()]
        return self._gadget("merge", lines + measure, *ports, action, _measured(lines)), merged

    def split(self, merged):
        """It forgets the joint generator, and may measure X on the second part."""
        first, second = merged.parts
        lines = self._noise(merged) + self._round(merged.generators)
        action, outcome, byproduct, last = "R 1\nCX 0 1", None, None, _measured(lines)
        if self.choices.one_in(3):
            x = stim.PauliString(first.size) + self._logical(second, "X")
            lines += self._measure(x, repeated=True)
            if self.byproducts and self.choices.one_in(2):
                action, byproduct = "RX 1", {"Z0*Z1": f"m{last}"}
            else:
                action, outcome = f"{action}\nMX 1", last
        ports = [merged.port()], [first.port(), second.port(first.size)]
        return self._gadget("split", lines, *ports, action, outcome, byproduct)
