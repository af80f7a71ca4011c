"""Stabilizer codes with their presentations (def:code-profile) and encoders."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import stim
from numpy.typing import ArrayLike

from edem_ref import limits
from edem_ref.arguments import Frozen, listed, require_kind, whole
from edem_ref.core import codes, gf2
from edem_ref.core.clifford import Clifford
from edem_ref.core.gf2 import Bits
from edem_ref.core.pauli import Pauli, anticommuting_pairs, labels, with_consistent_signs
from edem_ref.errors import ClaimError, InputError, counted, located
from edem_ref.gadgets.notations import from_stim, matrix_rows
from edem_ref.matrix_reader import bit_row

AnyPauli: TypeAlias = Pauli | str | stim.PauliString
Pairs = Sequence[Sequence[AnyPauli]]


class Code(Frozen):
    """A code with a fixed, possibly overcomplete, list of signed generators.

    `logicals` has one (X, Z) pair for each logical qubit, and is derived when it is absent.
    The constructor checks only the notation; `problems` says whether this is a code at all.

    A subsystem code lists its logicals and counts its `gauge_qubits`. These are the qubits that
    the generators and the logicals leave over, and no claim may depend on their state.

    >>> Code(3, ["Z0*Z1", "Z1*Z2"]).logicals
    ((Pauli('X0*X1*X2'), Pauli('Z0')),)
    """

    def __init__(
        self,
        qubits: int,
        stabilizers: Sequence[AnyPauli] = (),
        logicals: Pairs | None = None,
        *,
        gauge_qubits: int = 0,
        name: str = "code",
    ) -> None:
        require_kind(name, str, "name")
        qubits = whole(qubits, "qubits")
        stabilizers = listed(stabilizers, AnyPauli, "stabilizers")
        logicals = None if logicals is None else listed(logicals, object, "logicals")
        if qubits < 0:
            raise InputError("the number of qubits cannot be negative", "qubits")
        limits.QUBITS.check(qubits, f"code {name!r} has")
        self.gauge_qubits = whole(gauge_qubits, "gauge_qubits")
        if not 0 <= self.gauge_qubits <= qubits:
            raise InputError(f"expected a number from 0 to {qubits}", "gauge_qubits")
        if self.gauge_qubits and logicals is None:
            raise InputError(
                "a subsystem code must list its 'logicals', which tell them from the gauge qubits",
                "gauge_qubits",
            )
        self.name = name
        self.qubits = qubits
        self.stabilizers = tuple(
            self._pauli(s, "stabilizers", i) for i, s in enumerate(stabilizers)
        )
        self.declared_logicals = (
            None if logicals is None else tuple(self._pair(p, i) for i, p in enumerate(logicals))
        )
        self._freeze()

    @staticmethod
    def from_css(
        x_checks: Any, z_checks: Any, logicals: Pairs | None = None, *, name: str = "code"
    ) -> "Code":
        """From two NumPy or SciPy matrices, with a column for each qubit. X checks come first.

        >>> Code.from_css([[1, 1, 1, 1]], [[1, 1, 0, 0], [0, 0, 1, 1]]).stabilizers
        (Pauli('X0*X1*X2*X3'), Pauli('Z0*Z1'), Pauli('Z2*Z3'))
        """
        (xs, n), (zs, other) = matrix_rows(x_checks, "x_checks"), matrix_rows(z_checks, "z_checks")
        if n is not None and other is not None and n != other:
            raise InputError(f"x_checks has {counted(n, 'column')}, but z_checks has {other}")
        generators = [*(Pauli(x=row) for row in xs), *(Pauli(z=row) for row in zs)]
        return Code(n or other or 0, generators, logicals, name=name)

    @staticmethod
    def from_symplectic(
        checks: Any, logicals: Pairs | None = None, *, name: str = "code"
    ) -> "Code":
        """From a NumPy or SciPy matrix whose rows are (x | z), with 1 in both halves for a Y.

        A matrix has no signs, so a product of earlier rows gets the sign that they give it.

        >>> Code.from_symplectic([[1, 1, 0, 0], [0, 0, 1, 1], [1, 1, 1, 1]]).stabilizers
        (Pauli('X0*X1'), Pauli('Z0*Z1'), Pauli('-Y0*Y1'))
        """
        rows, columns = matrix_rows(checks, "checks")
        n, odd = divmod(columns or 0, 2)
        if odd:
            message = f"expected an X half and a Z half, not {counted(2 * n + 1, 'column')}"
            raise InputError(message, "checks")
        generators = [Pauli(row % (1 << n), row >> n) for row in rows]
        return Code(n, with_consistent_signs(generators), logicals, name=name)

    @staticmethod
    def from_stim(
        stabilizers: Sequence[stim.PauliString],
        logicals: Pairs | None = None,
        *,
        name: str = "code",
    ) -> "Code":
        """On as many qubits as the longest string has.

        If no string has a minus sign they count as unsigned, and are signed as by
        `from_symplectic`. Otherwise every sign is kept.

        >>> Code.from_stim([stim.PauliString("Z0*Z1"), stim.PauliString("_ZZ")])
        <Code 'code': 3 qubits, 2 generators>
        """
        strings = listed(stabilizers, stim.PauliString, "stabilizers")
        given = Code(max(map(len, strings), default=0), strings)
        signed = any(generator.negative for generator in given.stabilizers)
        generators = given.stabilizers if signed else with_consistent_signs(given.stabilizers)
        return Code(given.qubits, generators, logicals, name=name)

    def _pauli(self, pauli: AnyPauli, *path: str | int) -> Pauli:
        if isinstance(pauli, stim.PauliString):
            with located(*path):
                pauli = from_stim(pauli)
        if isinstance(pauli, Pauli) and (pauli.x | pauli.z) >> self.qubits == 0:
            return pauli
        with located(*path):
            return Pauli.parse(str(pauli), self.qubits)

    def _pair(self, pair: Sequence[AnyPauli], number: int) -> tuple[Pauli, Pauli]:
        if isinstance(pair, AnyPauli) or len(listed(pair, object, "logicals", number)) != 2:
            raise InputError("a logical qubit is a pair [X, Z]", "logicals", number)
        x, z = (self._pauli(pauli, "logicals", number, i) for i, pauli in enumerate(pair))
        return x, z

    def __repr__(self) -> str:
        return f"<Code {self.name!r}: {self.qubits} qubits, {len(self.stabilizers)} generators>"

    def mismatch(self, other: "Code") -> str | None:
        """Why a wire cannot join the two codes, if it cannot. Their names do not matter."""
        if self is other:
            return None
        if self.qubits != other.qubits:
            return f"they have {self.qubits} and {other.qubits} qubits"
        if len(self.stabilizers) != len(other.stabilizers):
            return f"they list {len(self.stabilizers)} and {len(other.stabilizers)} generators"
        for number, (a, b) in enumerate(zip(self.stabilizers, other.stabilizers, strict=True)):
            if a != b:
                return f"generator {number} is {a} in one and {b} in the other"
        if self.declared_logicals != other.declared_logicals and self.logicals != other.logicals:
            return "their logical operators differ"
        return None

    @cached_property
    def _listed(self) -> list[Pauli]:
        """The generators, then X and Z of each declared logical qubit."""
        return [*self.stabilizers, *(p for pair in self.declared_logicals or () for p in pair)]

    def _named(self, i: int) -> str:
        logical, side = divmod(i - len(self.stabilizers), 2)
        kind = f"generator {i}" if logical < 0 else f"logical {'XZ'[side]} {logical}"
        return f"{kind} ({self._listed[i]})"

    @cached_property
    def _wrong_pairs(self) -> dict[tuple[int, int], str]:
        """Only the two operators of one logical qubit anticommute, and they must."""
        found = anticommuting_pairs(self._listed)
        expected = {(i, i + 1) for i in range(len(self.stabilizers), len(self._listed), 2)}
        return {
            (i, j): f"{self._named(i)} {verb} with {self._named(j)}"
            for verb, pairs in (("anticommutes", found - expected), ("commutes", expected - found))
            for i, j in sorted(pairs)
        }

    @cached_property
    def commutation_problems(self) -> list[str]:
        return [text for (_, j), text in self._wrong_pairs.items() if j < len(self.stabilizers)]

    @cached_property
    def sign_problems(self) -> list[str]:
        """Of generators that commute."""
        return [
            f"{self._named(i)} has the wrong sign: earlier generators multiply to {right}"
            for i, right in enumerate(with_consistent_signs(self.stabilizers))
            if right != self.stabilizers[i]
        ]

    @cached_property
    def logical_problems(self) -> list[str]:
        """Of the declared logicals, given generators that define a code."""
        if self._wrong_pairs:
            return list(self._wrong_pairs.values())
        if self.declared_logicals is None:
            return []
        left, pairs = self.qubits - len(self.independent), len(self.declared_logicals)
        if left == pairs + self.gauge_qubits:
            return []
        problem = (
            f"the generators leave {counted(left, 'logical qubit')}, "
            f"but the list has {counted(pairs, 'pair')}"
        )
        if self.gauge_qubits:
            problem += f" and the code has {counted(self.gauge_qubits, 'gauge qubit')}"
        if left > pairs:
            problem += f"; if this is a subsystem code, give it gauge_qubits = {left - pairs}"
        return [problem]

    @property
    def problems(self) -> list[str]:
        """The reasons, of the first kind that there are, why this is not a code."""
        return self.commutation_problems or self.sign_problems or self.logical_problems

    def require_valid(self) -> None:
        if self.problems:
            raise ClaimError(f"code {self.name!r} is not a stabilizer code: {self.problems[0]}")

    @cached_property
    def generator_labels(self) -> Bits:
        require_code_fits(self.qubits, self.name)
        return labels(self.stabilizers, self.qubits)

    @cached_property
    def independent(self) -> list[int]:
        require_code_fits(self.qubits, self.name)
        return codes.independent(self)

    @property
    def num_logical(self) -> int:
        """Gauge qubits are not counted."""
        if self.gauge_qubits:
            return len(self.logicals)
        return self.qubits - len(self.independent)

    @property
    def interface_bits(self) -> int:
        """What a wire carries in a raw EDEM: a boundary error (x, z) and the virtual syndromes."""
        return 2 * self.qubits + len(self.stabilizers)

    @cached_property
    def logicals(self) -> tuple[tuple[Pauli, Pauli], ...]:
        if self.declared_logicals is not None:
            return self.declared_logicals
        self.require_valid()
        require_code_fits(self.qubits, self.name)
        return codes.pairs_that_commute_with(self.stabilizers, self.qubits)

    @cached_property
    def gauge_pairs(self) -> tuple[tuple[Pauli, Pauli], ...]:
        """An X and a Z for each gauge qubit."""
        if not self.gauge_qubits:
            return ()
        self.require_valid()
        xs, zs = ([pair[side] for pair in self.logicals] for side in (0, 1))
        return codes.pairs_that_commute_with([*self.stabilizers, *xs, *zs], self.qubits)

    @cached_property
    def logical_labels(self) -> Bits:
        """The labels of all logical X, then of all logical Z."""
        return codes.pair_labels(self.logicals, self.qubits)

    @cached_property
    def encoder(self) -> Clifford:
        """The encoding unitary: from the logical qubits, any gauge qubits, and the syndromes."""
        self.require_valid()
        return codes.encoder(self)

    @cached_property
    def presentation_map(self) -> Bits:
        """From a boundary error (x, z) to its syndrome, its logical X bits and its Z bits."""
        require_code_fits(self.qubits, self.name)
        return codes.presentation_map(self)

    @cached_property
    def section(self) -> Bits:
        """A section of that map, which has a meaning only on attainable coordinates."""
        self.require_valid()
        return codes.section(self)

    def representative(self, coordinates: ArrayLike) -> Pauli:
        """A boundary error with the coordinates (s, l), which must be attainable."""
        coordinates = bit_row(coordinates, self.section.shape[1], "coordinates")
        error = gf2.product(self.section, coordinates)
        if not np.array_equal(gf2.product(self.presentation_map, error), coordinates):
            raise InputError(
                f"no error on code {self.name!r} has these coordinates: "
                "the syndrome breaks a relation among the generators"
            )
        return Pauli.from_label(error)


def require_code_fits(qubits: int, name: str) -> None:
    """Refuse a code that is too large for the dense matrices of its logicals and its encoder."""
    limits.DENSE_BYTES.check(20 * qubits**2, f"code {name!r} needs")
