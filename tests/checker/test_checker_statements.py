"""What the checker says that it has shown, and what it says that it has not."""

from edem_ref import Gadget
from edem_ref.checker.claims import confirm
from edem_ref.verification.certificate import certify
from tests.checker.certificate_samples import data_of


def test_a_claimed_distance_is_not_passed_over_in_silence():
    gadget = Gadget("g", "M(0.1) 0", action="M 0", outcomes=["m0"])
    statements = confirm(data_of(gadget.replace(distance=99)), certify(gadget))
    left_out = "gadget g", "not covered", "distance: no certificate shows it; `verify` checks it"
    assert left_out in statements
    assert left_out not in confirm(data_of(gadget), certify(gadget))
