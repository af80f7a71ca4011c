"""Run the tests that carry a `claim` marker, and write claims.json and claims.md from the results.

    python -m tools.claims_table            # writes to reports/
    python -m tools.claims_table --check    # runs no test, and lists what the table lacks

Each test first runs with the functions of its claim broken, to see whether it is about the code.
The exit status is 1 if a claim lacks code or evidence, if a test did not pass, or if a marker's
`about` is wrong.
"""

import argparse
import json
import sys
from contextlib import redirect_stdout, suppress
from dataclasses import asdict
from functools import wraps
from pathlib import Path

import pytest
from hypothesis import Phase, settings

from edem_ref.files.text import write_text
from tools.claims import Evidence, attach, markdown, registry
from tools.claims_breaking import fails_when_broken
from tools.sources import ROOT


class Recorder:
    """A pytest plugin. A test that is skipped, or expected to fail, has not passed."""

    def __init__(self, claims):
        self.found = []
        self._code = {claim.label: claim.implemented_by for claim in claims}
        self._by_test = {}

    def pytest_collection_finish(self, session):
        for item in session.items:
            for marker in item.iter_markers("claim"):
                given = (
                    dict(zip(("label", "kind", "scope"), marker.args, strict=False)) | marker.kwargs
                )
                evidence = Evidence(item.nodeid, given.get("kind"), given.get("scope"))
                evidence.about = given.get("about", "code")
                if not session.config.option.collectonly:
                    evidence.passed = False
                    # `attach` reports a label or a name that does not exist.
                    with suppress(KeyError, ImportError, AttributeError):
                        code = self._code[given.get("label")]
                        evidence.fails_when_broken = fails_when_broken(item, code)
                self.found.append((given.get("label"), evidence))
                self._by_test.setdefault(item.nodeid, []).append(evidence)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        """Count the examples on which a Hypothesis test ran to its end."""
        handle = getattr(item.obj, "hypothesis", None)
        if handle is None:
            return (yield)
        inner = handle.inner_test

        @wraps(inner)
        def counted(*arguments, **keywords):
            inner(*arguments, **keywords)
            for evidence in self._by_test[item.nodeid]:
                evidence.examples = (evidence.examples or 0) + 1

        handle.inner_test = counted
        try:
            return (yield)
        finally:
            handle.inner_test = inner

    def pytest_runtest_logreport(self, report):
        if report.when == "call" or not report.passed:
            for evidence in self._by_test[report.nodeid]:
                evidence.passed = report.passed and not hasattr(report, "wasxfail")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--check", action="store_true", help="only collect the markers")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "reports", metavar="DIR")
    parser.add_argument(
        "tests", nargs="*", default=[ROOT / d for d in ("tests", "properties", "proofs")]
    )
    options = parser.parse_args()

    # A property that is broken on purpose has failed at once, and shrinking it takes minutes.
    settings.register_profile("unshrunk", phases=[Phase.explicit, Phase.generate])
    settings.load_profile("unshrunk")
    claims = registry()
    recorder = Recorder(claims)
    flags = ["-qq", "--collect-only"] if options.check else ["-q"]
    with redirect_stdout(sys.stderr):
        status = pytest.main([*map(str, options.tests), "-m", "claim", *flags], plugins=[recorder])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        print("pytest did not finish, so no report is written", file=sys.stderr)
        return 2
    problems = attach(claims, recorder.found)
    if not options.check:
        options.output.mkdir(parents=True, exist_ok=True)
        records = [{"format": 2, **asdict(claim)} for claim in claims]
        text = json.dumps(records, indent=1, ensure_ascii=False)
        write_text(options.output / "claims.json", [text, "\n"])
        write_text(options.output / "claims.md", [markdown(claims)])
    print("\n".join(problems) or f"each of the {len(claims)} claims has its code and its evidence")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
