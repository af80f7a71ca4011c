"""Random stabilizer codes, each with a circuit that encodes it."""

from dataclasses import dataclass
from functools import reduce
from operator import mul

from edem_ref.circuits.instructions import GATES, Circuit, Instruction
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.pullback import pull_back
from edem_ref.core.pauli import Pauli
from edem_ref.gadgets.code import Code
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.instructions import InstructionSource
from edem_ref.oracle.generators.vocabulary import EVERYTHING, Vocabulary


@dataclass(frozen=True, eq=False)
class DecodableCode:
    """A code, and gates that take it to its logical qubits followed by its syndrome qubits.

    Generator `g` becomes the product of Z on the syndrome qubits `products[g]`.
    """

    code: Code
    decoder: tuple[Instruction, ...]
    products: tuple[frozenset[int], ...]


def random_code(
    choices: Choices, max_qubits: int = 4, name: str = "code", vocabulary: Vocabulary = EVERYTHING
) -> DecodableCode:
    """A code that may be non-CSS, signed and overcomplete, with any number of logical qubits.

    >>> random_code(Choices.seeded(0)).code.problems
    []
    """
    n = choices.between(1, max_qubits)
    k = min(choices.pick((1, 1, 1, 0, 2, 2, 3)), n if choices.one_in(6) else n - 1)
    css = choices.one_in(3) or "non-css-codes" not in vocabulary
    # The decoder is also run backwards.
    gates = [name for name in vocabulary.unitaries if GATES[name].inverse.name in vocabulary]
    unused = set(vocabulary.unitaries).difference({"CX"} if css else gates)
    source = InstructionSource(choices, vocabulary.less({"tags", *unused}), range(n))
    items = [gate for _ in range(choices.between(0, n + 1)) for gate in source.gate()]
    if css and "H" in vocabulary:
        items += [Instruction("H", (q,)) for q in range(k, n) if choices.one_in(2)]
    xs, zs = _encoded(Circuit(tuple(items)), n)
    while "signed-codes" not in vocabulary and any(pauli.negative for pauli in xs[:k] + zs):
        items.pop()
        xs, zs = _encoded(Circuit(tuple(items)), n)

    def generator(product: frozenset[int]) -> Pauli:
        return reduce(mul, (zs[k + q] for q in product), Pauli())

    products = [frozenset({q}) for q in range(n - k)]
    if "overcomplete-codes" in vocabulary and choices.one_in(3):
        # Among these are duplicates and the identity, as the cuts of real circuits have them.
        for _ in range(choices.between(1, 2)):
            product = frozenset(choices.sample(range(n - k), choices.pick((2, 1, 3, 2, 0))))
            if _pauli_words(generator(product)) <= vocabulary.words:
                products.append(product)
        products = choices.shuffled(products)
    code = Code(n, [*map(generator, products)], list(zip(xs[:k], zs[:k], strict=True)), name=name)
    return DecodableCode(code, tuple(Circuit(tuple(items)).instructions()), tuple(products))


def _encoded(decoder: Circuit, n: int) -> tuple[list[Pauli], list[Pauli]]:
    """What the decoder turns into X, and into Z, on each qubit."""
    bare = [Pauli.on(letter, q) for letter in "XZ" for q in range(n)]
    images = pull_back(lower(decoder, range(n), range(n)), bare, [()] * len(bare)).paulis
    return images[:n], images[n:]


def _pauli_words(pauli: Pauli) -> set[str]:
    present = {"signed-codes": pauli.negative, "non-css-codes": pauli.x and pauli.z}
    return {feature for feature, found in present.items() if found}


def code_words(code: Code) -> set[str]:
    """The features that a builder needs for this code."""
    paulis = [*code.stabilizers, *(pauli for pair in code.logicals for pauli in pair)]
    overcomplete = (
        {"overcomplete-codes"} if len(code.independent) < len(code.stabilizers) else set()
    )
    return overcomplete.union(*map(_pauli_words, paulis))
