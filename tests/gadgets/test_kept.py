"""What is derived from a gadget stays with it: no copy inherits it, and it dies with the gadget."""

import copy
import gc
import pickle
import weakref

import pytest
import stim

import edem_ref
from edem_ref import Call, ConditionalPauli, Gadget, Program, Stream
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.decoding.decomposition.models import decomposed_model
from edem_ref.gadgets.gadget import with_noise_of


def noisy(p):
    return Gadget("noisy", f"X_ERROR({p}) 0\nM 0", detectors=["m0"])


def prior(gadget):
    """Decomposing and streaming both keep something on the gadget."""
    stream = Stream(commit=1, buffer=0)
    stream.feed(stream.issue(gadget), [0])
    text = "".join(decomposed_model(Program([Call(gadget)]), engine="fast"))
    return stim.DetectorErrorModel(text)[0].args_copy()[0]


def test_a_copy_with_other_noise_has_its_own_probabilities():
    assert prior(gadget := noisy(0.125)) == 0.125
    assert prior(with_noise_of(gadget, as_circuit("X_ERROR(0.25) 0\nM 0"))) == 0.25
    assert prior(gadget) == 0.125


@pytest.mark.parametrize("again", [copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))])
def test_a_gadget_that_was_used_can_be_copied_and_pickled(again):
    assert prior(gadget := noisy(0.125)) == prior(again(gadget)) == 0.125


def test_a_code_is_freed_although_a_conditional_pauli_has_acted_on_it():
    code = edem_ref.Code(1)
    prepare = Gadget("prepare", "R 0", outputs=[edem_ref.Port(code, [0])])
    Program([Call(prepare, [], ["a"]), ConditionalPauli("X0", "a")], outputs=["a"])
    seen = weakref.ref(code)
    del code, prepare
    gc.collect()
    assert seen() is None
