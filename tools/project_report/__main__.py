"""Write reports/README.md and reports/index.html from the results that are in reports/.

The instruction sets are verified now. The exit status is 1 if a part fails. A part that has not
been run to its end is marked as incomplete.
"""

import argparse
import sys
from pathlib import Path

from edem_ref.files.text import write_text
from tools.project_report import pages
from tools.project_report.instruction_sets import shipped
from tools.sources import ROOT


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.project_report", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "reports")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    parts = pages.sections(folder, shipped(ROOT))
    write_text(folder / "README.md", [pages.markdown(parts)])
    write_text(folder / "index.html", [pages.html(parts)])
    for part in parts:
        print(f"{part.findings.status:<10}  {part.title}. {part.findings.headline}")
    return 1 if pages.verdict_of(parts).status == "fail" else 0


if __name__ == "__main__":
    sys.exit(main())
