"""The pages of the manual, and the examples in them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples_of(page):
    """The language and the text of each block that is run, or written to a file."""
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(k, text) for k, text in blocks if k in ("python", "sh") or text.startswith("# file:")]
