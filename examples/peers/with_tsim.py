"""tsim as a builder: edem-ref conform -- python with_tsim.py {}"""

import sys
from pathlib import Path

import tsim


def build(circuit):
    return str(tsim.Circuit(str(circuit)).detector_error_model())


if __name__ == "__main__":
    print(build(Path(sys.argv[1]).read_text(encoding="utf-8")))
