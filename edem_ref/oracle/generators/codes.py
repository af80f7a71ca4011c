"""Random stabilizer codes, each with a circuit that encodes it."""

from dataclasses import dataclass
from functools import reduce
from operator import mul

from edem_ref.algebra.pauli import Pauli
from edem_ref.circuits.instructions import Circuit, Instruction
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.pullback import pull_back
from edem_ref.gadgets.code import Code
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.instructions import InstructionSource
from edem_ref.oracle.generators.vocabulary import Vocabulary

_ANY_GATE = Vocabulary.of(without="tags")
_CSS_GATES = Vocabulary.of("CX", without="tags")


@dataclass(frozen=True, eq=False)
class DecodableCode:
    """A code, and gates that take it to its logical qubits followed by its syndrome qubits.

    Generator `g` becomes the product of Z on the syndrome qubits `products[g]`.
    """

    code: Code
    decoder: tuple[Instruction, ...]
    products: tuple[frozenset[int], ...]


def random_code(choices: Choices, max_qubits: int = 4, name: str = "code") -> DecodableCode:
    """A code that may be non-CSS, signed and overcomplete, with any number of logical qubits.

    >>> random_code(Choices.seeded(0)).code.problems
    []
    """
    n = choices.between(1, max_qubits)
    k = min(choices.pick((1, 1, 1, 0, 2, 2, 3)), n if choices.one_in(6) else n - 1)
    css = choices.one_in(3)
    source = InstructionSource(choices, _CSS_GATES if css else _ANY_GATE, range(n))
    items = [gate for _ in range(choices.between(0, n + 1)) for gate in source.gate()]
    if css:
        items += [Instruction("H", (q,)) for q in range(k, n) if choices.one_in(2)]
    decoder = Circuit(tuple(items))

    bare = [Pauli.on(letter, q) for letter in "XZ" for q in range(n)]
    images = pull_back(lower(decoder, range(n), range(n)), bare, [()] * len(bare)).paulis
    xs, zs = images[:n], images[n:]
    products = [frozenset({q}) for q in range(n - k)]
    if choices.one_in(3):
        # Among these are duplicates and the identity, as the cuts of real circuits have them.
        for _ in range(choices.between(1, 2)):
            products.append(frozenset(choices.sample(range(n - k), choices.pick((2, 1, 3, 2, 0)))))
        products = choices.shuffled(products)
    generators = [reduce(mul, (zs[k + q] for q in product), Pauli()) for product in products]
    code = Code(n, generators, list(zip(xs[:k], zs[:k], strict=True)), name=name)
    return DecodableCode(code, tuple(decoder.instructions()), tuple(products))
