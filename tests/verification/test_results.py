"""How findings add up to a verdict, and their forms as text and as JSON."""

import pytest

from edem_ref.verification.results import Check, Fact, Verification, first_failure

LIMITED = Check("a", "size", "warning", "cut short", {"limit": "too long"})


def of(*statuses, strict=False):
    checks = [LIMITED if s == "limited" else Check("a", "b", s, "c") for s in statuses]
    return Verification(strict=strict).extended(checks)


@pytest.mark.parametrize(
    ("statuses", "lenient", "strict"),
    [
        ("", "undecided", "undecided"),
        ("skipped skipped", "undecided", "undecided"),
        ("pass skipped", "pass", "pass"),
        ("pass warning", "pass", "fail"),
        ("pass limited", "pass", "undecided"),
        ("limited warning", "pass", "fail"),
        ("undecided pass", "undecided", "undecided"),
        ("undecided warning", "undecided", "fail"),
        ("pass fail undecided", "fail", "fail"),
    ],
)
def test_the_verdict_is_that_of_the_worst_check(statuses, lenient, strict):
    for verdict, result in (
        (lenient, of(*statuses.split())),
        (strict, of(*statuses.split(), strict=True)),
    ):
        assert (result.verdict, result.ok, bool(result)) == (verdict, *[verdict == "pass"] * 2)


def test_the_summary_counts_each_status():
    assert repr(of()) == "<Verification: UNDECIDED (nothing to check)>"
    assert of("fail", "pass", "pass").summary == "FAIL (2 pass, 1 fail)"
    assert of("limited", "skipped", strict=True).summary == "UNDECIDED (1 warning, 1 skipped)"
    assert of("fail", "warning", strict=True).summary == (
        "FAIL (1 warning, 1 fail; warnings count as failures)"
    )


FOUND = Verification(strict=True).extended(
    [
        Check("gadget a", "rank", "fail", "it lacks", {"also_false": 3, "to_paste": ["x", "y"]}),
        Fact("gadget a", "kind", "framed"),
        Check("code b", "signs", "pass", "two\nlines"),
        Check("gadget a", "size", "undecided", "too long"),
        Check("code b", "other", "warning", "mind"),
    ]
)


def test_the_text_lists_the_findings_by_subject_and_then_the_problems_with_the_worst_last():
    assert str(FOUND).splitlines() == [
        "gadget a",
        "  FAIL       rank: it lacks",
        "               also false: 3",
        "               to paste:",
        "                 x",
        "                 y",
        "  undecided  size: too long",
        "             kind: framed",
        "code b",
        "  pass       signs: two\\nlines",
        "  warning    other: mind",
        "",
        "Problems found above:",
        "  warning    code b, other: mind",
        "  undecided  gadget a, size: too long",
        "  FAIL       gadget a, rank: it lacks",
        "FAIL (1 pass, 1 warning, 1 fail, 1 undecided; warnings count as failures)",
    ]


def test_the_data_has_the_documented_keys():
    check = {"subject": "a", "name": "size", "status": "warning", "message": "cut short"}
    assert Verification((LIMITED,), (Fact("a", "span", 2),), strict=True).to_data() == {
        "format": 1,
        "ok": False,
        "verdict": "undecided",
        "strict": True,
        "checks": [check | {"witness": {"limit": "too long"}}],
        "facts": [{"subject": "a", "name": "span", "value": 2}],
    }


def test_only_a_long_run_of_outcomes_is_cut_short_in_the_text():
    witness = {"outcomes": "1" * 400, "is_0_on_outcomes": "0" * 1200, "parity": "m" * 500}
    lines = Verification((Check("a", "b", "fail", "c", witness),)).text(quiet=True).splitlines()
    assert [line.strip() for line in lines[2:5]] == [
        f"outcomes: {'1' * 400}",
        f"is 0 on outcomes: {'0' * 400}... (--json has all 1,200)",
        f"parity: {'m' * 500}",
    ]


@pytest.mark.parametrize(
    ("labels", "more", "others"),
    [
        ("D0", "", {}),
        ("D0 D1", " (and 1 more is false)", {"also_false": "D1"}),
        ("D0 D1 D2", " (and 2 more are false)", {"also_false": "D1, D2"}),
    ],
)
def test_false_claims_of_one_kind_make_one_check(labels, more, others):
    found = first_failure("a", "b", labels.split(), "is odd", {"why": 1})
    assert found == Check("a", "b", "fail", f"D0 is odd{more}", {"why": 1, **others})
