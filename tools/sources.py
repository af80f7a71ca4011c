"""The source that each long run depends on, as a hash that tells when its record is out of date."""

from collections.abc import Iterable
from pathlib import Path

from edem_ref.oracle.sweep.source import code_hash

ROOT = Path(__file__).resolve().parent.parent

_ENGINES = ("core", "cutting", "dense", "circuits", "fast", "gadgets", "programs")
_ENGINES += ("oracle/generators", "symbolic")


def source_hash(patterns: Iterable[str]) -> str:
    return code_hash(ROOT, patterns)


def deep_run_hash() -> str:
    """Of the engines, the generators and the judge."""
    files = ["edem_ref/engines.py", "tests/stim_judge.py"]
    files += ["properties/agreement.py", "properties/gauging.py", "tests/cutting/declarations.py"]
    files += ["tools/deep_run.py"]
    return source_hash([*(f"edem_ref/{folder}/*.py" for folder in _ENGINES), *files])
