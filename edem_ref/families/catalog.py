"""The built-in families by name, as libraries that build only what is asked of them."""

import re
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from numbers import Integral
from typing import NamedTuple

from edem_ref import limits
from edem_ref.arguments import require_choice, require_kind
from edem_ref.errors import InputError, unknown_name
from edem_ref.families.experiments import Experiments, NamedGadgets
from edem_ref.families.instruction_set import InstructionSet
from edem_ref.families.layout import Layout
from edem_ref.families.planar import repetition, surface
from edem_ref.families.presets import noise_model
from edem_ref.families.toric import toric, toric4d
from edem_ref.gadgets.code import require_code_fits
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program


class _Kind(NamedTuple):
    """A family's layout at each size, and the qubits of its code and of its largest gadget."""

    layout: Callable[[int], Layout]
    data: Callable[[int], int]
    qubits: Callable[[int], int]


FAMILIES = {
    "repetition": _Kind(repetition, lambda n: n, lambda n: 2 * n),
    "surface": _Kind(surface, lambda d: d**2, lambda d: 2 * d**2),
    "toric": _Kind(toric, lambda d: 2 * d**2, lambda d: 4 * d**2),
    "toric4d": _Kind(toric4d, lambda side: 6 * side**4, lambda side: 14 * side**4),
}


class Family(Library):
    """An instruction set with its experiments. `rounds` is their default number of rounds.

    `again` loads the same family, which is how it is pickled.
    """

    def __init__(
        self, name: str, gadgets: NamedGadgets, rounds: int, again: Callable[[], Library]
    ) -> None:
        super().__init__(codes=[gadgets.code], name=name)
        self._set, self._rounds, self._again = gadgets, rounds, again
        self._experiments = Experiments(gadgets)
        self._defaults: dict[str, Program] = {}
        with_hadamard = ["hadamard"] if "hadamard" in gadgets.names else []
        with_cnot = ["cnot", "ghz:3"] if "cnot" in gadgets.names else []
        self._names = ["memory", *with_hadamard, *with_cnot]

    def __reduce__(self) -> tuple[Callable[[], Library], tuple[()]]:
        return self._again, ()

    @cached_property
    def gadgets(self) -> Mapping[str, Gadget]:
        return {name: self._set[name] for name in self._set.names}

    @cached_property
    def programs(self) -> Mapping[str, Program]:
        """The experiments with their defaults, and the open programs that they call."""
        return Library(programs=map(self.program, self._names)).programs

    def program(
        self, name: str | None = None, *, rounds: int | None = None, basis: str | None = None
    ) -> Program:
        """The experiment "memory" (the default), "hadamard", "cnot" or "ghz:M"."""
        name = "memory" if name is None else name
        require_kind(name, str, "name")
        if name.startswith("round_on_"):
            return super().program(name, rounds=rounds, basis=basis)
        if rounds is None and basis is None:
            if name not in self._defaults:
                self._defaults[name] = self._experiment(name, self._rounds, "Z")
            return self._defaults[name]
        rounds = self._rounds if rounds is None else rounds
        if not isinstance(rounds, Integral) or not 0 <= int(rounds) < 1 << 63:
            raise InputError("rounds is a whole number from 0 to 2^63 - 1")
        basis = "Z" if basis is None else str(basis)
        if basis.upper() not in ("X", "Z"):
            raise InputError(unknown_name("basis", basis, "XZ"))
        return self._experiment(name, int(rounds), basis.upper())

    def _experiment(self, name: str, rounds: int, basis: str) -> Program:
        match name.partition(":"):
            case "memory", "", _:
                return self._experiments.memory(rounds, basis)
            case "cnot" | "ghz", _, _ if "cnot" not in self._names:
                raise InputError(
                    f"{self.name} has no transversal CNOT: for that, each generator must have only "
                    "X or only Z factors, each logical X only X, and each logical Z only Z"
                )
            case "cnot", "", _:
                return self._experiments.cnot(rounds, basis)
            case "hadamard", "", _ if name in self._names:
                return self._experiments.hadamard(rounds, basis)
            case "hadamard", "", _:
                raise InputError(
                    f"{self.name} has no transversal Hadamard among its gadgets; the toric "
                    "families and the surface family at odd distances have one"
                )
            case "ghz", _, blocks:
                return self._experiments.ghz(_size("ghz", blocks), rounds, basis)
        raise InputError(unknown_name("program", name, self._names))


def load_family(spec: str, *, noise: str | None = None, p: float | None = None) -> Library:
    """The library of "repetition:N", "surface:D", "toric:D" or "toric4d:L".

    The noise is "depolarizing" at `p = 0.001` unless it is given.

    >>> load_family("surface:3").program("ghz:4", rounds=1).num_calls
    23
    """
    family, _, text = spec.partition(":")
    require_choice("family", family, FAMILIES)
    kind, size = FAMILIES[family], _size(family, text)
    model = noise_model(noise, p)
    name = f"{family}:{size}"
    limits.QUBITS.check(kind.qubits(size), f"the largest gadget of {name} has")
    require_code_fits(kind.data(size), name)
    again = partial(load_family, name, noise=noise, p=p)
    return Family(name, InstructionSet(kind.layout(size), model), rounds=size, again=again)


def _size(name: str, text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,100}", text) or int(text) < 2:
        given = f", not {text!r}" if text else ""
        raise InputError(f"{name} needs a size of at least 2, as in {name}:3{given}")
    return int(text)
