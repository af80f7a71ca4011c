"""What is mutated, in groups that can be run apart, and the tests that each is tried against."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

from tools.sources import ROOT, source_hash

# The share of each group's mutants that the tests must kill.
LEAST_KILLED = 0.95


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
    "tests/core",
    "tests/circuits",
    "tests/cutting",
    "tests/dense",
    "tests/gadgets",
    "tests/paper",
    "tests/programs",
    "proofs/test_bit_matrices.py",
    "proofs/test_composition_general.py",
    "proofs/test_frames_general.py",
)
_FRAMES = (
    "properties/test_frames.py",
    "tests/core/test_frame_blocks.py",
    "tests/decoding/test_stream_frames.py",
    "tests/decoding/test_waiting_outcomes.py",
    "tests/files/test_frames_in_files.py",
    "tests/programs",
    "tests/windows/test_frames_in_windows.py",
)
_PROGRAMS = (
    *_FRAMES,
    "tests/core",
    "tests/cutting",
    "tests/dense",
    "tests/fast/test_fast_engine.py",
    "tests/fault_distance/test_faults.py",
    "tests/files/test_library_files.py",
    "tests/oracle/test_check.py",
    "tests/project/test_argument_kinds.py",
    "tests/project/test_arguments.py",
    "tests/verification/test_program_verdicts.py",
    "tests/verification/test_verify_frames.py",
    "tests/windows",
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
    "core": Group(("core/*.py",), (*_CORE, *_WINDOWS)),
    "programs": Group(("programs/*.py",), _PROGRAMS),
    "checker": Group(("checker/*.py",), _CHECKER),
    "cutting": Group(("cutting/*.py",), _CORE),
    "dense": Group(("dense/*.py",), (*_CORE, "tests/windows")),
    "frames": Group(("decoding/frames.py", "gadgets/frames.py", "gadgets/unframed.py"), _FRAMES),
    "windows": Group(("windows/*.py",), _WINDOWS),
    "distance": Group(("fault_distance/*.py",), ("tests/fault_distance",)),
    "verification": Group(("verification/*.py",), _VERIFICATION),
    "smt": Group(("verification/smt/*.py",), _SMT),
}


def package_lines() -> tuple[int, Counter[str]]:
    """The lines of the whole package, and those of its files in no group, by folder."""
    mutated = {path for group in GROUPS.values() for path in group.paths}
    total, left_out = 0, Counter[str]()
    for path in sorted(ROOT.glob("edem_ref/**/*.py")):
        total += (lines := len(path.read_bytes().splitlines()))
        if (own := path.relative_to(ROOT)) not in mutated:
            left_out[f"{own.parts[1]}/" if own.parts[2:] else "the top level"] += lines
    return total, left_out
