"""Encoders and unencoders, from the equations that define them (eq:syndrome-sector-isometries)."""

from collections.abc import Sequence
from itertools import product

from edem_ref.channels.channel import Channel
from edem_ref.channels.instrument import Instrument, Outcomes
from edem_ref.channels.matrices import Matrix, isometry_with, kron, pauli_matrix, require_fit
from edem_ref.core.codes import Presentation


def sector_isometries(code: Presentation) -> dict[Outcomes, Matrix]:
    """E_σ, up to a phase, for each syndrome σ that a state can have.

    Its inputs are the logical qubits, and then any gauge qubits.
    """
    n, pairs = code.qubits, [*code.logicals, *code.gauge_pairs]
    require_fit(4**n * 2 ** len(code.stabilizers))
    generators = [pauli_matrix(generator, n) for generator in code.stabilizers]
    xs, zs = ([pauli_matrix(pair[side], n) for pair in pairs] for side in (0, 1))
    found = {}
    for syndrome in product((0, 1), repeat=len(generators)):
        signed = [(-1) ** bit * s for bit, s in zip(syndrome, generators, strict=True)]
        if (isometry := isometry_with(signed + zs, xs, n)) is not None:
            found[syndrome] = isometry
    return found


def encoder(*codes: Presentation) -> Instrument:
    """eq:encoder for blocks side by side. The syndromes are its classical inputs.

    >>> from edem_ref import Code
    >>> sorted(encoder(Code(3, ["ZZ_", "_ZZ", "Z_Z"])).outcome_code)
    [(0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 0)]
    """
    require_fit(4 ** sum(code.qubits for code in codes))
    branches: dict[Outcomes, Channel] = {}
    for sectors in product(*(sector_isometries(code).items() for code in codes)):
        syndrome = tuple(bit for part, _ in sectors for bit in part)
        branches[syndrome] = Channel.of(kron(*(isometry for _, isometry in sectors)))
    return Instrument(branches, tuple(range(sum(len(code.stabilizers) for code in codes))))


def unencoder(*codes: Presentation) -> Instrument:
    """eq:unencoder for blocks side by side. The syndromes are its outcomes."""
    return Instrument({s: branch.adjoint for s, branch in encoder(*codes).branches.items()})


def sandwich(
    inputs: Sequence[Presentation], realization: Instrument, outputs: Sequence[Presentation]
) -> Instrument:
    """A realization between encoders and unencoders (def:gadget).

    Its outcomes are the input syndromes, the realization's outcomes and the output syndromes.
    """
    return encoder(*inputs).then(realization).then(unencoder(*outputs))
