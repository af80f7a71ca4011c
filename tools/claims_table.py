"""Run the tests that carry a `claim` marker, and write claims.json and claims.md from the results.

    python -m tools.claims_table            # writes to reports/
    python -m tools.claims_table --check    # runs no test, and lists what the table lacks

The exit status is 1 if a claim lacks code or evidence, or if a test did not pass.
"""

import argparse
import json
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from functools import wraps
from pathlib import Path

import pytest

from edem_ref.files.text import write_text
from tools.claims import Evidence, attach, markdown, registry
from tools.sources import ROOT


class Recorder:
    """A pytest plugin. A test that is skipped, or expected to fail, has not passed."""

    def __init__(self):
        self.found = []
        self._by_test = {}

    def pytest_collection_finish(self, session):
        for item in session.items:
            for marker in item.iter_markers("claim"):
                given = (
                    dict(zip(("label", "kind", "scope"), marker.args, strict=False)) | marker.kwargs
                )
                evidence = Evidence(item.nodeid, given.get("kind"), given.get("scope"))
                if not session.config.option.collectonly:
                    evidence.passed = False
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

    recorder, claims = Recorder(), registry()
    flags = ["-qq", "--collect-only"] if options.check else ["-q"]
    with redirect_stdout(sys.stderr):
        status = pytest.main([*map(str, options.tests), "-m", "claim", *flags], plugins=[recorder])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        print("pytest did not finish, so no report is written", file=sys.stderr)
        return 2
    problems = attach(claims, recorder.found)
    if not options.check:
        options.output.mkdir(parents=True, exist_ok=True)
        records = [{"format": 1, **asdict(claim)} for claim in claims]
        text = json.dumps(records, indent=1, ensure_ascii=False)
        write_text(options.output / "claims.json", [text, "\n"])
        write_text(options.output / "claims.md", [markdown(claims)])
    print("\n".join(problems) or f"each of the {len(claims)} claims has its code and its evidence")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
