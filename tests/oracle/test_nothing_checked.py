"""`check` and `conform` do not pass a builder on which they could not have found a fault."""

import pytest

from edem_ref import InputError, Unsupported, check, conform
from edem_ref.strategies import assert_correct_dem
from tests.samples import run_here

NOISY = "M(0.25) 0\nDETECTOR rec[-1]"


@pytest.mark.parametrize(
    ("circuit", "model", "flags", "status", "verdict"),
    [
        ("", "", [], 2, "NOTHING CHECKED: the target has no detectors and no observables"),
        ("M(0.25) 0", "detector D0", [], 2, "NOTHING CHECKED: the target has no detectors"),
        (NOISY, "", ["--atol", 1], 2, "NOTHING CHECKED: the tolerance"),
        (NOISY, "", ["--rtol", 1], 2, "NOTHING CHECKED: the tolerance"),
        ("", "error(0.25) D0", [], 1, "DIFFERS"),
        ("M 0\nDETECTOR rec[-1]", "", [], 0, "AGREES"),
        ("M 0\nOBSERVABLE_INCLUDE(0) rec[-1]", "logical_observable L0", [], 0, "AGREES"),
        ("M(0.25) 0", '{"detectors": [[0]], "dem": "error(0.25) D0"}', [], 0, "AGREES"),
    ],
)
def test_the_verdict_of_check(tmp_path, circuit, model, flags, status, verdict):
    files = tmp_path / "target.stim", tmp_path / "candidate.dem"
    for file, text in zip(files, (circuit, model), strict=True):
        file.write_text(text)
    code, output, _ = run_here("check", *files, *flags)
    assert (code, output[: len(verdict)]) == (status, verdict)


def test_a_test_on_random_circuits_may_draw_one_without_detectors():
    assert_correct_dem("M 0", "")
    assert check("M 0", "").ok
    assert check("M 0", "").vacuous
    assert not check(NOISY, "error(0.25) D0").vacuous


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("", {"atol": 1}),
        ("", {"rtol": 1}),
        ("", {"atol": 1e-3, "compare": "first-order"}),
        ("error(1e-20) D0", {"instructions": ["H", "M"], "without": ["measurement-noise"]}),
    ],
)
def test_conform_refuses_a_run_that_an_empty_model_would_pass(model, options):
    with pytest.raises(InputError, match="nothing was tested"):
        conform(lambda circuit: model, examples=3, **options)


@pytest.mark.parametrize("kind", ["circuits", "libraries", "gadgets", "windows"])
def test_a_builder_that_skips_everything_does_not_pass(kind):
    def builder(*given):
        raise Unsupported

    result = conform(builder, input=kind, examples=0)
    assert not result.ok
    assert str(result).startswith("UNDECIDED")
