"""The faults that `check` blames for an effect are those that the dense EDEM gives that effect."""

from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import edem_ref
from edem_ref import strategies
from edem_ref.core import gf2
from edem_ref.oracle.comparison import Effect
from edem_ref.oracle.fault_tracing import trace_faults
from properties.budget import examples


@examples(80)
@given(strategies.programs(disjoint=True) | strategies.circuits().map(edem_ref.cut), st.data())
def test_traced_faults_are_the_columns_of_the_edem(program, data):
    model = edem_ref.edem(
        program.with_observables, compressed=False, approximate_disjoint_errors=True
    )
    blocks, priors = (model.D_F, model.O_F), {}
    for fault in np.flatnonzero(model.priors):
        rows = (tuple(gf2.support(block[:, fault])) for block in blocks)
        priors.setdefault(Effect(*rows), []).append(model.priors[fault])
    priors.pop(Effect((), ()), None)
    # With few effects to look for, the walk skips calls and stops early.
    small = data.draw(st.booleans(), label="gadgets go to the dense engine")
    for effects in (list(priors), data.draw(st.permutations(list(priors)))[:1]):
        with patch("edem_ref.oracle.fault_tracing.is_small", return_value=small):
            traced = trace_faults(program, effects, most=2)
        for effect in effects:
            assert traced[effect].count == len(priors[effect])
            assert [fault.probability for fault in traced[effect].faults] == priors[effect][-2:]
