"""The source that each long run depends on, as a hash that tells when its record is out of date."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

MUTATED = ("algebra", "cutting", "dense")
_ENGINES = (*MUTATED, "circuits", "fast", "gadgets", "programs", "oracle/generators", "symbolic")


def source_hash(patterns: Iterable[str]) -> str:
    paths: list[Path] = []
    for pattern in patterns:
        if not (found := sorted(ROOT.glob(pattern))):
            raise FileNotFoundError(f"no file matches {pattern}, so a change there would be missed")
        paths += found
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def deep_run_hash() -> str:
    """Of the engines, the generators and the judge."""
    files = ["edem_ref/engines.py", "tests/stim_judge.py"]
    files += ["properties/agreement.py", "tools/deep_run.py"]
    return source_hash([*(f"edem_ref/{folder}/*.py" for folder in _ENGINES), *files])


def mutation_hash() -> str:
    return source_hash(f"edem_ref/{folder}/*.py" for folder in MUTATED)
