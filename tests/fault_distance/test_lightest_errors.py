"""The lightest errors of small models, by the plain search and by `distance`."""

import pytest

from edem_ref import distance
from edem_ref.fault_distance.plain import lightest_error
from tests.fault_distance.small_models import circuit_of, matrices


@pytest.mark.parametrize(
    "text, expected",
    [
        ("L", (0,)),
        ("a a aL", (0, 2)),
        ("aL aL", None),
        ("aL ab b", (0, 1, 2)),
        ("aL|ab b", None),
        ("b aL|ab", None),
        ("aL|b ab|c b", (0, 2, 4)),
        ("aL abM b aL", (0, 1, 2)),
    ],
)
def test_the_definition(text, expected):
    assert lightest_error(*matrices(text)) == expected


@pytest.mark.parametrize(
    "text, lines",
    [
        ("a L", [2]),
        ("aL", []),
        ("aL ab b", [1, 2, 3]),
        ("aL abL b", []),
        ("ab abL", [1, 2]),
        ("abL bcL acL", [1, 2, 3]),
        ("a ab bcL cd bd", [3, 4, 5]),
        ("aL ab bc cd d efL fg eg", [6, 7, 8]),
        ("aL ab b deL ef fg dg", [1, 2, 3]),
        ("aL a L", [3]),
    ],
)
def test_the_witness_of_a_graph_is_its_shortest_odd_cycle(text, lines):
    witness = distance(circuit_of(*matrices(text))).witness
    assert sorted(fault.line for fault in witness) == lines
