"""What is mutated, in groups that can be run apart, and the tests that each is tried against."""

from pathlib import Path
from typing import NamedTuple

from tools.sources import ROOT, source_hash


class Group(NamedTuple):
    """`sources` are patterns within the package. The examples in their docstrings are run too."""

    sources: tuple[str, ...]
    tests: tuple[str, ...]

    @property
    def paths(self) -> list[Path]:
        found = (path for pattern in self.sources for path in ROOT.glob(f"edem_ref/{pattern}"))
        return sorted(path.relative_to(ROOT) for path in found)

    @property
    def source_hash(self) -> str:
        return source_hash(f"edem_ref/{pattern}" for pattern in self.sources)


_CORE = (
    "tests/algebra",
    "tests/cutting",
    "tests/dense",
    "tests/programs",
    "tests/windows/test_frames_in_windows.py",
    "proofs/test_bit_matrices.py",
    "proofs/test_composition_general.py",
)
_FRAMES = (
    "properties/test_frames.py",
    "tests/decoding/test_stream_frames.py",
    "tests/decoding/test_waiting_outcomes.py",
    "tests/files/test_frames_in_files.py",
    "tests/programs/test_frame_steps.py",
    "tests/programs/test_frames.py",
    "tests/programs/test_resolving.py",
    "tests/windows/test_frames_in_windows.py",
)
_WINDOWS = (
    "tests/windows",
    "proofs/test_closed_forms.py",
    "proofs/test_spans.py",
    "proofs/test_windows_general.py",
)
_SMT = (
    "tests/verification/smt",
    "tests/verification/test_smt.py",
    "tests/verification/test_smt_frames.py",
)
# The other tests of the folder take seconds each.
_DISTANCE = tuple(
    f"tests/fault_distance/test_{name}.py"
    for name in [
        "answers",
        "enclosing",
        "exhaustion",
        "faults",
        "lengths",
        "methods",
        "search_steps",
    ]
)
_CHECKER = (
    "tests/checker/test_certified_frames.py",
    "tests/checker/test_checker_notation.py",
    "tests/checker/test_checker_reading.py",
    "tests/checker/test_checker_statements.py",
    "tests/checker/test_checker_words.py",
    "tests/checker/test_written_certificates.py",
)
_VERIFICATION = (
    "tests/checker/test_certificates.py",
    *(
        f"tests/verification/test_{name}.py"
        for name in (
            *(f"{kind}_verdicts" for kind in ("action", "circuit", "code", "contract", "program")),
            *("additions", "blame", "certify", "logical_parities", "results"),
            *("suggestion_choices", "verify", "verify_frames"),
        )
    ),
)

GROUPS = {
    "algebra": Group(("algebra/*.py",), _CORE),
    "cutting": Group(("cutting/*.py",), _CORE),
    "dense": Group(("dense/*.py",), (*_CORE, "proofs/test_frames_general.py")),
    "frames": Group(
        (
            "decoding/frames.py",
            "gadgets/frames.py",
            "gadgets/unframed.py",
            *(
                f"programs/{name}.py"
                for name in ("conditions", "periods", "randomness", "resolving", "rows")
            ),
        ),
        _FRAMES,
    ),
    "windows": Group(("windows/*.py",), _WINDOWS),
    "distance": Group(("fault_distance/*.py",), _DISTANCE),
    "verification": Group(("verification/*.py",), _VERIFICATION),
    "smt": Group(("verification/smt/*.py",), _SMT),
    "checker": Group(("checker/*.py",), _CHECKER),
}
