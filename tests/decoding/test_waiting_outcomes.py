"""Calls of a stream that are committed in another order than the one in which they are final."""

from edem_ref import Gadget, Stream
from tests.frame_samples import END, START

COIN = Gadget("coin", "MX 0", action="MX 0", outcomes=["m0"])


def copy_of(stream, call):
    """Issue a measurement that a conditional Pauli makes equal to the call's outcome."""
    stream.feed(stream.issue(START, [], ["a"]), [])
    stream.apply("X0", "a", when=[(call, 0)])
    return stream.issue(END, ["a"])


def test_an_outcome_that_waits_for_nothing_else_still_waits_to_be_fed():
    stream = Stream(commit=1, buffer=0)
    coin = stream.issue(COIN)
    copy = copy_of(stream, coin)
    assert [*stream.feed(coin, [1]).outcomes] == [coin]
    assert stream.feed(copy, [0]).outcomes[copy].tolist() == [1]


def test_a_committed_call_that_waits_is_no_part_of_the_problem():
    stream = Stream(commit=1, buffer=0)
    coin = stream.issue(COIN)
    assert stream.feed(copy_of(stream, coin), [0]).outcomes == {}
    stream.issue(Gadget("other", "M(0.125) 0", outcomes=["m0"]))
    assert stream.problem().observable_matrix.toarray().tolist() == [[0], [1]]
